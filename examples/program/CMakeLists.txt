modcomb_find_json()

# -O3 would only make the wait for the first run longer.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/examples")

# Model files, reports and flags take no time to run, but optimising them would add a minute to the
# first run's wait. The searches come first, as the linker keeps the first copy of an inline function.
add_executable(identify search.cpp equation_search.cpp identify.cpp recordings.cpp arguments.cpp)
set_source_files_properties(identify.cpp arguments.cpp PROPERTIES
                            COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Og>)
add_executable(fit_csv fit_csv.cpp recordings.cpp arguments.cpp)

foreach(name identify fit_csv)
  target_link_libraries(${name} PRIVATE modcomb_program CLI11::CLI11 nlohmann_json::nlohmann_json
                        $<TARGET_NAME_IF_EXISTS:modcomb_matio> $<TARGET_NAME_IF_EXISTS:modcomb_icu>)
  # g++ is quicker if it seldom collects its garbage.
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=2097152>)
endforeach()

if(MODCOMB_INSTALL)
  install(PROGRAMS $<TARGET_FILE:identify> DESTINATION "${CMAKE_INSTALL_BINDIR}"
          RENAME "modcomb-identify${CMAKE_EXECUTABLE_SUFFIX}" OPTIONAL)
endif()
