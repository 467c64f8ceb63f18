# The first argument of each binary names the benchmark program to run.

set(portable_sources main.cpp combined_fit.cpp dynamics.cpp equations.cpp free_runs.cpp
                     state_space.cpp)
add_executable(benchmarks ${portable_sources} control.cpp control_limits.cpp csv.cpp
                          eigen_joint_fit.cpp logs.cpp network_epoch.cpp streaming.cpp sysid.cpp)
target_link_libraries(benchmarks PRIVATE modcomb_tuned_program)

if(CMAKE_BUILD_TYPE STREQUAL "Toy")
  # The build type of --toy compiles quickly: as one file, and without optimisation.
  set_target_properties(benchmarks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
else()
  # The same as most users build it: at -O2, without -march=native.
  add_executable(benchmarks_portable ${portable_sources})
  target_link_libraries(benchmarks_portable PRIVATE modcomb_program)
  target_compile_options(benchmarks_portable PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O2>)
endif()

# MPI has its own binary, because its libraries would count in the memory of the others.
if(MPI_CXX_FOUND)
  add_executable(benchmarks_mpi main.cpp mpi_traffic.cpp)
  target_link_libraries(benchmarks_mpi PRIVATE modcomb_program MPI::MPI_CXX)
endif()
