modcomb_find_catch2()
modcomb_find_json()

# The build type of tests/run: quick to compile and to run, with Eigen's assertions left on.
if(CMAKE_BUILD_TYPE STREQUAL "Check")
  add_compile_options(-O1)
endif()

set(MODCOMB_TEST_FILES "." CACHE STRING "Build only the test files whose paths match this")

# Eigen is slow to compile, so the files of a group are compiled as one.
function(modcomb_test_group group)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources INCLUDE REGEX "${MODCOMB_TEST_FILES}")
  target_sources(modcomb_tests PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
endfunction()

add_executable(modcomb_tests support/testing.cpp support/learner_laws.cpp)
set_source_files_properties(support/testing.cpp support/learner_laws.cpp
                            PROPERTIES UNITY_GROUP learning)
modcomb_test_group(combining core detail angles combine neural report io)
modcomb_test_group(learning dictionaries learners dynamics training control)
if(UNIX)
  modcomb_test_group(combining compat)
endif()
set_target_properties(modcomb_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_include_directories(modcomb_tests PRIVATE .)
target_link_libraries(modcomb_tests PRIVATE modcomb_program nlohmann_json::nlohmann_json
                                            $<TARGET_NAME_IF_EXISTS:modcomb_xgboost>)
target_compile_definitions(modcomb_tests PRIVATE "MODCOMB_TESTS_DIR=\"${CMAKE_CURRENT_SOURCE_DIR}\"")

if(Catch2_VERSION VERSION_LESS 3)
  add_library(modcomb_catch_main OBJECT support/main.cpp)
  target_link_libraries(modcomb_catch_main PUBLIC Catch2::Catch2)
  target_compile_features(modcomb_catch_main PRIVATE cxx_std_20)
  target_compile_options(modcomb_catch_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  target_link_libraries(modcomb_tests PRIVATE modcomb_catch_main)
  target_compile_definitions(modcomb_tests PRIVATE MODCOMB_CATCH2_MAJOR=2)
else()
  target_link_libraries(modcomb_tests PRIVATE Catch2::Catch2WithMain)
  target_compile_definitions(modcomb_tests PRIVATE MODCOMB_CATCH2_MAJOR=3)
endif()
catch_discover_tests(modcomb_tests PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:" LABELS unit)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set(faults LACKS_FIT LACKS_CONST)
  set(missing_members "void fit" "predict")
  foreach(fault missing IN ZIP_LISTS faults missing_members)
    add_test(NAME "a short compiler message: ${fault}"
             COMMAND "${CMAKE_COMMAND}" "-DCOMPILER=${CMAKE_CXX_COMPILER}" "-DFAULT=${fault}"
                     "-DMISSING=${missing}" "-DINCLUDE=${PROJECT_SOURCE_DIR}/include"
                     "-DEIGEN=${MODCOMB_EIGEN_INCLUDE}"
                     -P "${CMAKE_CURRENT_SOURCE_DIR}/core/expect_short_message.cmake")
  endforeach()
endif()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("extern \"C\" void* __libc_malloc(unsigned long);
                           int main() { return __libc_malloc(1) == nullptr; }" MODCOMB_HAS_GLIBC)
if(MODCOMB_HAS_GLIBC AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  add_executable(modcomb_no_allocation core/no_allocation.cc)
  target_link_libraries(modcomb_no_allocation PRIVATE modcomb_program)
  target_compile_options(modcomb_no_allocation PRIVATE -O0)
  add_test(NAME "training, rollout and control steps allocate nothing" COMMAND modcomb_no_allocation)
endif()

if(MPI_CXX_FOUND AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  add_executable(modcomb_mpi compat/mpi_ranks.cc)
  target_link_libraries(modcomb_mpi PRIVATE modcomb_program MPI::MPI_CXX)
  target_compile_options(modcomb_mpi PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  foreach(ranks 1 2 4)
    add_test(NAME "MPI gives the serial answer on ${ranks} ranks"
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:modcomb_mpi>)
    # Open MPI would refuse a container's root user, and more ranks than cores.
    set_tests_properties("MPI gives the serial answer on ${ranks} ranks" PROPERTIES TIMEOUT 120 ENVIRONMENT
      "OMP_NUM_THREADS=1;OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;OMPI_MCA_mpi_yield_when_idle=1")
  endforeach()
else()
  add_test(NAME "MPI gives the serial answer" COMMAND "${CMAKE_COMMAND}" -E echo "SKIPPED: no MPI")
  set_tests_properties("MPI gives the serial answer" PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:")
endif()

if(UNIX)
  foreach(way find_package add_subdirectory fetch_content pkg_config archive)
    add_test(NAME "packaging: ${way}"
             COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/packaging/try.sh" ${way} "${MODCOMB_EIGEN_INCLUDE}")
    set_tests_properties("packaging: ${way}" PROPERTIES SKIP_RETURN_CODE 77
                         ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER}")
  endforeach()
endif()

add_subdirectory(docs)
add_subdirectory(released)
