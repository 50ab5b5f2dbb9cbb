"""Write chip.step: an assembly in millimetres, whose two products are named "chip" and "sink"."""

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Pnt
from OCP.Interface import Interface_Static
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString as Text
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool


def box(low, high):
    return BRepPrimAPI_MakeBox(gp_Pnt(*low), gp_Pnt(*high)).Shape()


sink = box((0, 0, -24), (40, 40, 0))
for x in (1.5 + 7.7 * k for k in range(5)):
    sink = BRepAlgoAPI_Cut(sink, box((x, -1, -25), (x + 6.2, 41, -4))).Shape()

document = TDocStd_Document(Text("XmlXCAF"))
tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
TDataStd_Name.Set_s(assembly := tool.NewShape(), Text("cooler"))
for name, body in (("chip", box((14, 14, 0), (26, 26, 1))), ("sink", sink)):
    TDataStd_Name.Set_s(label := tool.AddShape(body, False), Text(name))
    tool.AddComponent(assembly, label, TopLoc_Location())
tool.UpdateAssemblies()
writer = STEPCAFControl_Writer()
Interface_Static.SetIVal_s("write.surfacecurve.mode", 0)
writer.Transfer(document)
writer.Write("chip.step")
