modcomb_find_catch2()
modcomb_find_json()

# The build type of tests/run: quick to compile and to run, with Eigen's assertions left on.
if(CMAKE_BUILD_TYPE STREQUAL "Check")
  add_compile_options(-O1)
endif()

set(MODCOMB_TEST_FILES "." CACHE STRING
    "Build only the test files whose paths under tests/ match one of these regular expressions")

option(MODCOMB_MERGE_ALL_TESTS "Compile all unit tests as one file: less work, but on one core" OFF)

# The unit tests are all .cpp files here, but for those in the folders of other programs.
file(GLOB_RECURSE all_tests CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
list(FILTER all_tests EXCLUDE REGEX "^(benchmarks|packaging)/|^support/main[.]cpp$")
if(NOT UNIX)
  list(FILTER all_tests EXCLUDE REGEX "^compat/")
endif()
set(chosen_tests "")
foreach(pattern IN LISTS MODCOMB_TEST_FILES ITEMS "^support/")
  set(matches ${all_tests})
  list(FILTER matches INCLUDE REGEX "${pattern}")
  if(NOT matches)
    message(FATAL_ERROR "MODCOMB_TEST_FILES has '${pattern}', which matches no test file")
  endif()
  list(APPEND chosen_tests ${matches})
endforeach()
list(REMOVE_DUPLICATES chosen_tests)

add_library(modcomb_unit_test INTERFACE)
target_include_directories(modcomb_unit_test INTERFACE .)
target_link_libraries(modcomb_unit_test INTERFACE modcomb_program nlohmann_json::nlohmann_json
                      Catch2::Catch2 $<TARGET_NAME_IF_EXISTS:modcomb_xgboost>
                      $<TARGET_NAME_IF_EXISTS:modcomb_matio> $<TARGET_NAME_IF_EXISTS:modcomb_icu>)
target_compile_definitions(modcomb_unit_test INTERFACE
                           "MODCOMB_TESTS_DIR=\"${CMAKE_CURRENT_SOURCE_DIR}\""
                           "MODCOMB_CATCH2_MAJOR=$<IF:$<VERSION_LESS:${Catch2_VERSION},3>,2,3>")

# Eigen's templates are slow to compile, so the tests are merged into a few files.
# These are the first targets and wait for no other, so that the two longest jobs start together.
set(groups "")
set(of_systems "systems|training|control|io")
set(of_identify "data|equations|identify")
set(group_names learners systems identify)
set(group_filters EXCLUDE INCLUDE INCLUDE)
set(group_patterns "^(${of_systems}|${of_identify})/" "^(${of_systems})/" "^(${of_identify})/")
if(MODCOMB_MERGE_ALL_TESTS)
  set(group_names all)
  set(group_filters INCLUDE)
  set(group_patterns ".")
endif()
foreach(name filter pattern IN ZIP_LISTS group_names group_filters group_patterns)
  set(sources ${chosen_tests})
  list(FILTER sources ${filter} REGEX "${pattern}")
  if(sources)
    add_library(modcomb_tests_of_${name} OBJECT ${sources})
    target_link_libraries(modcomb_tests_of_${name} PUBLIC modcomb_unit_test)
    set_target_properties(modcomb_tests_of_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    list(APPEND groups modcomb_tests_of_${name})
  endif()
endforeach()

# These train hundreds of models, which takes many minutes without optimisation. The linker keeps
# the first copy of an inline function, so they are linked first. With sanitizers, optimising
# them takes minutes too.
if(TARGET modcomb_tests_of_identify AND CMAKE_BUILD_TYPE STREQUAL "Debug"
   AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  target_compile_options(modcomb_tests_of_identify PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O1>)
  list(REVERSE groups)
endif()

add_executable(modcomb_tests)
target_link_libraries(modcomb_tests PRIVATE ${groups})
if(Catch2_VERSION VERSION_LESS 3)
  add_library(modcomb_catch_main OBJECT support/main.cpp)
  target_link_libraries(modcomb_catch_main PUBLIC Catch2::Catch2)
  target_compile_features(modcomb_catch_main PRIVATE cxx_std_20)
  target_compile_options(modcomb_catch_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  target_link_libraries(modcomb_tests PRIVATE modcomb_catch_main)
else()
  target_link_libraries(modcomb_tests PRIVATE Catch2::Catch2WithMain)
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
  # Open MPI would refuse a container's root user, and more ranks than cores.
  set(mpi_environment OMP_NUM_THREADS=1 OMPI_MCA_mpi_yield_when_idle=1
      OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
      OMPI_MCA_rmaps_base_oversubscribe=1 # Open MPI 4
      PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe) # Open MPI 5
  foreach(ranks 1 2 4)
    add_test(NAME "MPI gives the serial answer on ${ranks} ranks"
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:modcomb_mpi>)
    set_tests_properties("MPI gives the serial answer on ${ranks} ranks"
                         PROPERTIES TIMEOUT 120 ENVIRONMENT "${mpi_environment}")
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
