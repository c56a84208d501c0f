"""The 3-4-5 bracket in other formats: E is 1000, the areas are 2.5 and 1, and the load is 3."""

TOPOPT = {
    "dimension": 2,
    "unit": "meter",
    "nodes": [{"node_ind": 2, "point": [4, 0]}, {"node_ind": 0, "point": [0, 0]}, {"node_ind": 1, "point": [0, 3]}],
    "elements": [{"end_node_inds": [0, 2], "elem_tag": "strut"}, {"end_node_inds": [1, 2], "elem_tag": "tie"}],
    "materials": [{"E": 1000, "elem_tags": []}],
    "cross_secs": [{"A": 2.5, "elem_tags": ["strut"]}, {"A": 1, "elem_tags": []}],
    "supports": [{"node_ind": 0, "condition": [1, 1]}, {"node_ind": 1, "condition": [True, True]}],
    "loadcases": {"0": {"ploads": [{"node_ind": 2, "force": [0, -3], "force_unit": "kN"}]}},
}
SLIENTRUSS = {
    "joint": [[[0, 0], "PIN"], [[0, 3], "PIN"], [[4, 0], "NO"]],
    "force": [[2, [0, -3]]],
    "member": [[[0, 2], [2.5, 1000, 0.1]], [[1, 2], [1, 1000, 0.1]]],
}
NODES = "node,x,y\n0,0,0\n1,0,3\n2,4.0,0\n"
BARS = "start,end,area\n0,2,2.5\n1,2,1\n"
TABLES = """
material = { E = 1000 }
truss = { nodes = "nodes.csv", bars = "bars.csv" }
supports = [{ line = [[0, 0], [0, 3]], fix = ["x", "y"] }]
loads = [{ at = [4, 0], force = [0, -3] }]
"""
