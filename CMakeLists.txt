cmake_minimum_required(VERSION 3.18...4.1)
project(scattergrid VERSION 0.1.0 LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(SCATTERGRID_INSTALL "Install the library, its headers and its CMake package" ${is_top_level})
option(SCATTERGRID_PYTHON "Build the Python extension" OFF)
option(SCATTERGRID_TESTS "Build the C++ tests" OFF)
option(SCATTERGRID_UNITY "Compile each folder as one file, which is faster from scratch" ON)
option(SCATTERGRID_WERROR "Treat warnings as errors" OFF)

if(is_top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "scattergrid's kernels use vector extensions: build with GCC or Clang.")
endif()

# The settings of every target that this project compiles.
function(scattergrid_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -fno-math-errno $<$<BOOL:${SCATTERGRID_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID MATCHES Clang)  # hot loops use & on truth values, to have no branch
    target_compile_options(${target} PRIVATE -Wno-unknown-warning-option -Wno-bitwise-instead-of-logical)
  endif()
  target_include_directories(${target} PRIVATE
    ${scattergrid_SOURCE_DIR}/cpp/include ${scattergrid_SOURCE_DIR}/cpp/src)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

add_subdirectory(third_party)
if(SCATTERGRID_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
add_subdirectory(cpp/src)
if(SCATTERGRID_PYTHON AND CMAKE_GENERATOR MATCHES Ninja)
  # The bindings take longest, and this makes Ninja start on them first.
  add_dependencies(scattergrid_core scattergrid_bindings)
endif()
if(SCATTERGRID_INSTALL)
  include(cmake/install.cmake)
endif()
if(SCATTERGRID_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
