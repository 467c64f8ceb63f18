foreach(name combined_fit control control_limits csv dynamics eigen_joint_fit free_runs logs
             network_epoch state_space streaming sysid)
  add_executable(benchmark_${name} ${name}.cpp)
  target_link_libraries(benchmark_${name} PRIVATE modcomb_tuned_program)
endforeach()

include("${PROJECT_SOURCE_DIR}/examples/support/programs.cmake")
modcomb_add_identify(benchmark_identify model_loading)

# The same as most users build it: at -O2, without -march=native.
foreach(name combined_fit dynamics free_runs state_space)
  add_executable(benchmark_${name}_portable ${name}.cpp)
  target_link_libraries(benchmark_${name}_portable PRIVATE modcomb_program)
  target_compile_options(benchmark_${name}_portable PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O2>)
endforeach()

if(MPI_CXX_FOUND)
  add_executable(benchmark_mpi_traffic mpi_traffic.cpp)
  target_link_libraries(benchmark_mpi_traffic PRIVATE modcomb_program MPI::MPI_CXX)
endif()
