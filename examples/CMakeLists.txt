option(MODCOMB_MERGE_EXAMPLES "Compile most examples as one file: less work, if you need them all" OFF)

modcomb_find_cli11()
add_subdirectory(program)

add_library(modcomb_example STATIC support/example.cpp)
target_link_libraries(modcomb_example PUBLIC modcomb_tuned_program PRIVATE CLI11::CLI11)

set(names cardiac diffusion_rates fish heater_loop missing_physics pendulum reaction_diffusion
          silverbox tanks time_schemes)
if(MODCOMB_MERGE_EXAMPLES)
  include(support/merged_examples.cmake)
else()
  foreach(name IN LISTS names)
    add_executable(${name} ${name}.cpp)
    target_link_libraries(${name} PRIVATE modcomb_example)
  endforeach()
endif()

add_executable(quickstart support/quickstart_page.cpp)
target_link_libraries(quickstart PRIVATE modcomb_example)

if(UNIX AND TARGET modcomb_xgboost)
  add_executable(foreign_learners foreign_learners.cpp)
  target_link_libraries(foreign_learners PRIVATE modcomb_example modcomb_xgboost)
  target_compile_definitions(foreign_learners
                             PRIVATE "MODCOMB_SCRIPTS_DIR=\"${CMAKE_CURRENT_SOURCE_DIR}/scripts\"")
endif()
