// A steel pipe in insulation that has sagged. Mesh it with: gmsh -2 pipe.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.03};
Disk(2) = {0, 0, 0, 0.045};
Disk(3) = {0, -0.01, 0, 0.08};
BooleanDifference(4) = {Surface{3}; Delete;}{Surface{2};};
BooleanDifference(5) = {Surface{2}; Delete;}{Surface{1}; Delete;};
Coherence;
Physical Surface("steel") = {5};
Physical Surface("wool") = {4};
bore() = Curve In BoundingBox{-0.031, -0.031, -1, 0.031, 0.031, 1};
skin() = Curve{:};
skin() -= Curve In BoundingBox{-0.046, -0.046, -1, 0.046, 0.046, 1};
Physical Curve("bore") = {bore()};
Physical Curve("skin") = {skin()};
Mesh.MeshSizeMax = 0.0035;
