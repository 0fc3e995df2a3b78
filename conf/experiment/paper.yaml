# The paper's whole evaluation, and a test of its claims.
include: [fig02, fig03, fig04, fig05, fig06, fig07, fig08, fig09, fig10, fig11, paper_gap, paper_map, paper_baselines]
claims: true
