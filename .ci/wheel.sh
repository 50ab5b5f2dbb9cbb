# Checks the wheel that is installed in the environment $1.
set -euo pipefail
packages=$(echo "$1"/lib/python*/site-packages)
rm -rf build/{wheel,from-wheel,first-release}

echo "== The installed wheel has its types, and passes auditwheel"
test -f "$packages/scattergrid/py.typed"
test -f "$packages/scattergrid/_core.pyi"
# pip keeps no wheel of a local folder, and packing the installed files saves a compile.
mkdir -p build/wheel/files
cp -r "$packages"/scattergrid "$packages"/scattergrid-*.dist-info build/wheel/files
wheel pack build/wheel/files --dest-dir build/wheel
auditwheel repair build/wheel/*.whl --wheel-dir build/wheel/repaired

echo "== The example against the installed wheel"
cmake -S examples/cpp -B build/from-wheel -G Ninja -DCMAKE_BUILD_TYPE=None \
  -Dscattergrid_DIR="$("$1/bin/scattergrid" --cmake-dir)"
cmake --build build/from-wheel
build/from-wheel/poisson

echo "== The example of the first release, likewise"
cmake -S cpp/tests/first_release -B build/first-release -G Ninja -DCMAKE_BUILD_TYPE=None \
  -Dscattergrid_DIR="$("$1/bin/scattergrid" --cmake-dir)"
cmake --build build/first-release
build/first-release/poisson
