# The checks of the C++ library without Python.
set -euo pipefail
export CMAKE_GENERATOR=Ninja CMAKE_BUILD_PARALLEL_LEVEL=$(nproc)
sanitizers=-fsanitize=address,undefined

echo "== The sdist carries the third-party headers"
rm -rf build/{sdist,sanitized,prefix,installed}
python -m build --quiet --sdist --outdir build/sdist
tar -xf build/sdist/*.tar.gz -C build/sdist --strip-components=1
test -f build/sdist/third_party/eigen/Eigen/SparseLU
test -f build/sdist/third_party/nanoflann/nanoflann.hpp

echo "== The sdist by add_subdirectory, under the address and undefined-behaviour sanitizers"
cmake -S examples/cpp -B build/sanitized -DSCATTERGRID_SOURCE="$PWD/build/sdist" \
  -DSCATTERGRID_TESTS=ON -DSCATTERGRID_INSTALL=ON -DSCATTERGRID_WERROR=ON \
  -DCMAKE_PROJECT_scattergrid_INCLUDE="$PWD/.ci/sanitize.cmake" \
  -DCMAKE_BUILD_TYPE=None -DCMAKE_EXE_LINKER_FLAGS="$sanitizers"
cmake --build build/sanitized
ctest --test-dir build/sanitized/scattergrid --output-on-failure --no-tests=error
build/sanitized/poisson

echo "== The example against cmake --install, with the source gone"
cmake --install build/sanitized --prefix build/prefix >/dev/null
rm -r build/sdist
cmake -S examples/cpp -B build/installed -DCMAKE_PREFIX_PATH="$PWD/build/prefix" \
  -DCMAKE_BUILD_TYPE=None -DCMAKE_EXE_LINKER_FLAGS="$sanitizers"
cmake --build build/installed
build/installed/poisson

echo "== Vector code compiles for ARM, and the searches with the system's nanoflann"
cmake -S . -B build/arm -DSCATTERGRID_WERROR=ON -DSCATTERGRID_UNITY=OFF -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++
# To Ninja, FILE^ means what is made from FILE.
grep -rlE --include='*.cpp' 'vector_size|SCATTERGRID_(ISA|X86)|nanoflann|ball_search' \
  "$PWD/cpp/src" | sed 's/$/^/' | xargs -d '\n' ninja -j "$(nproc)" -C build/arm
