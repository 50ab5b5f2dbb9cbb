// A bracket in millimetres. In Gmsh, export it as bracket.step, or mesh it in 2D for bracket.stl.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 40, 50};
Box(2) = {10, -1, 10, 60, 42, 50};
Fillet{2}{Curve In BoundingBox{9, -2, 9, 11, 42, 11}}{6}
Cylinder(3) = {42, 20, -1, 0, 0, 12, 8};
Cylinder(4) = {-1, 20, 34, 12, 0, 0, 8};
BooleanDifference{Volume{1}; Delete;}{Volume{2, 3, 4}; Delete;}
Mesh.MeshSizeMax = 20;
Mesh.MeshSizeFromCurvature = 40;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.Binary = 1;
