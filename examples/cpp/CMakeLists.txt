cmake_minimum_required(VERSION 3.18...4.1)
project(poisson LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(SCATTERGRID_SOURCE "" CACHE PATH "A source tree to compile, in place of an installed package")
if(SCATTERGRID_SOURCE)
  add_subdirectory(${SCATTERGRID_SOURCE} scattergrid)
else()
  find_package(scattergrid 0.1 REQUIRED)
endif()

add_executable(poisson poisson.cpp)
target_link_libraries(poisson PRIVATE scattergrid::core)
