foreach(name core solver)
  add_executable(scattergrid_${name}_test ${name}_test.cpp)
  scattergrid_configure(scattergrid_${name}_test)
  target_link_libraries(scattergrid_${name}_test PRIVATE scattergrid::core scattergrid_third_party)
  target_compile_options(scattergrid_${name}_test PRIVATE -O1)  # Eigen is slow to optimise
  add_test(NAME ${name} COMMAND scattergrid_${name}_test)
endforeach()
