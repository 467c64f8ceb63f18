# A program that was written for a release keeps working. Each release adds its files here, and
# none of them changes afterwards.

add_executable(modcomb_released docs_0_1.cc names_0_1.cc)
target_link_libraries(modcomb_released PRIVATE modcomb_program nlohmann_json::nlohmann_json
                                               $<TARGET_NAME_IF_EXISTS:modcomb_xgboost>
                                               $<TARGET_NAME_IF_EXISTS:MPI::MPI_CXX>)
target_compile_definitions(modcomb_released PRIVATE $<$<BOOL:${MPI_CXX_FOUND}>:MODCOMB_HAS_MPI>)
target_compile_options(modcomb_released PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
add_test(NAME "the code in the docs of release 0.1 still runs"
         COMMAND "${CMAKE_COMMAND}" "-DPROGRAM=$<TARGET_FILE:modcomb_released>"
                 "-DEXPECTED=${CMAKE_CURRENT_SOURCE_DIR}/docs_0_1.txt"
                 -P "${CMAKE_CURRENT_SOURCE_DIR}/expect_lines.cmake")
