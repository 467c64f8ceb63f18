# Settings of the project's own programs. None of them reaches a consumer.

include(CheckCXXCompilerFlag)

option(MODCOMB_NATIVE "Build the examples and benchmarks for this machine's processor" ON)
option(MODCOMB_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)

get_target_property(MODCOMB_EIGEN_INCLUDE Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
list(GET MODCOMB_EIGEN_INCLUDE 0 MODCOMB_EIGEN_INCLUDE)

modcomb_find_xgboost()
modcomb_find_matio()
modcomb_find_icu()
find_package(OpenMP QUIET COMPONENTS CXX)
check_cxx_compiler_flag(-march=native MODCOMB_HAS_MARCH_NATIVE)

add_library(modcomb_program INTERFACE)
target_link_libraries(modcomb_program INTERFACE modcomb::modcomb
                                                $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(modcomb_program INTERFACE -Wall -Wextra -Wpedantic -Wshadow
                         $<$<BOOL:${MODCOMB_WARNINGS_AS_ERRORS}>:-Werror>)
endif()

add_library(modcomb_tuned_program INTERFACE)
target_link_libraries(modcomb_tuned_program INTERFACE modcomb_program)
if(MODCOMB_NATIVE AND MODCOMB_HAS_MARCH_NATIVE)
  # With AVX-512, GCC raises false alarms inside Eigen.
  target_compile_options(modcomb_tuned_program INTERFACE -march=native
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized;-Wno-array-bounds>")
endif()
