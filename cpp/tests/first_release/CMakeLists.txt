# The example that the first release had, unchanged: programs like it must go on working.
cmake_minimum_required(VERSION 3.18...4.1)
project(first_release LANGUAGES CXX)
find_package(scattergrid 0.1 REQUIRED)
add_executable(poisson poisson.cpp)
target_link_libraries(poisson PRIVATE scattergrid::core scattergrid::eigen)
