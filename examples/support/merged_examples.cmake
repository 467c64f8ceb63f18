# Builds the examples in `names` as one binary, so that the templates they share are compiled once.
# Each example lies in a namespace of its own, and is run through a link that has its name.

foreach(name IN LISTS names)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${name}.cpp)
  file(STRINGS ${name}.cpp includes REGEX "^#include")
  list(JOIN includes "\n" includes)
  string(APPEND headers "${includes}\n")
  string(APPEND examples "namespace ${name}_example {\n#include \"${name}.cpp\"\n}\n")
  string(APPEND mains "{\"${name}\", ${name}_example::main},\n")
  add_custom_target(${name} ALL "${CMAKE_COMMAND}" -E create_symlink merged_examples ${name})
  add_dependencies(${name} merged_examples)
endforeach()

file(CONFIGURE OUTPUT merged_examples.cpp CONTENT "${headers}${examples}
int main(int argc, char** argv) {
  const std::map<std::filesystem::path, int (*)(int, char**)> mains{${mains}};
  return mains.at(std::filesystem::path(argv[0]).filename())(argc, argv);
}
")
add_executable(merged_examples "${CMAKE_CURRENT_BINARY_DIR}/merged_examples.cpp")
target_include_directories(merged_examples PRIVATE .)
target_link_libraries(merged_examples PRIVATE modcomb_example)
