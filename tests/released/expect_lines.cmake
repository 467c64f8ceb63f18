# Runs PROGRAM, and fails unless it prints each line of the file EXPECTED.

execute_process(COMMAND "${PROGRAM}" OUTPUT_VARIABLE printed COMMAND_ERROR_IS_FATAL ANY)
file(READ "${EXPECTED}" rest)
while(rest MATCHES "^([^\n]+)\n(.*)")
  set(rest "${CMAKE_MATCH_2}")
  string(FIND "${printed}" "${CMAKE_MATCH_1}" position)
  if(position LESS 0)
    message(FATAL_ERROR "The program did not print\n${CMAKE_MATCH_1}\nbut\n${printed}")
  endif()
endwhile()
