# Compiles a learner that misses the contract, and expects one short error that names the gap.
execute_process(
  COMMAND "${COMPILER}" -std=c++20 -fsyntax-only "-D${FAULT}" "-I${INCLUDE}" -isystem "${EIGEN}"
          "${CMAKE_CURRENT_LIST_DIR}/broken_learner.cc"
  ERROR_VARIABLE output RESULT_VARIABLE status)
string(REGEX MATCHALL "\n" lines "${output}")
string(REGEX MATCHALL "error:" errors "${output}")
list(LENGTH lines line_count)
list(LENGTH errors error_count)
if(status EQUAL 0 OR NOT error_count EQUAL 1 OR line_count GREATER 30
   OR NOT output MATCHES "the learner lacks[^\n]*${MISSING}")
  message(FATAL_ERROR "Expected one short error about ${MISSING}, but got:\n${output}")
endif()
