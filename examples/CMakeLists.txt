foreach(name quickstart diffusion_rates reaction_diffusion silverbox)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE modcomb_tuned_program)
endforeach()
