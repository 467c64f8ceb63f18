foreach(name cardiac diffusion_rates fish heater_loop missing_physics pendulum reaction_diffusion
             silverbox tanks time_schemes)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE modcomb_tuned_program)
endforeach()

add_executable(quickstart support/quickstart_page.cpp)
target_link_libraries(quickstart PRIVATE modcomb_tuned_program)

modcomb_find_json()
add_library(matlab_files OBJECT support/matlab.cpp)
target_link_libraries(matlab_files PRIVATE modcomb_tuned_program $<TARGET_NAME_IF_EXISTS:modcomb_matio>)
foreach(name fit_csv identify)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE modcomb_tuned_program matlab_files nlohmann_json::nlohmann_json)
endforeach()
if(MODCOMB_INSTALL)
  install(PROGRAMS $<TARGET_FILE:identify> DESTINATION "${CMAKE_INSTALL_BINDIR}"
          RENAME "modcomb-identify${CMAKE_EXECUTABLE_SUFFIX}" OPTIONAL)
endif()

if(UNIX AND TARGET modcomb_xgboost)
  add_executable(foreign_learners foreign_learners.cpp)
  target_link_libraries(foreign_learners PRIVATE modcomb_tuned_program modcomb_xgboost)
  target_compile_definitions(foreign_learners
                             PRIVATE "MODCOMB_SCRIPTS_DIR=\"${CMAKE_CURRENT_SOURCE_DIR}/scripts\"")
endif()
