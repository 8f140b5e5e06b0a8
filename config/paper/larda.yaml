# Section V of de Oliveira and Scoglio, "Lagrange Relaxation Based Algorithm for DiffServ/MPLS Network
# Dimensioning with QoS Guarantees". Run: larda dimension config/paper/larda.yaml --direct
# docs/paper.md sets the result beside the paper's Table II.
name: paper

network:
  nodes: nodes.csv
  links: links.csv              # nothing is installed, and gamma has the paper's printed weights
  routes: routes.csv            # the paper's routing options; without this line any path may be used
  capacity: shared              # the paper adds up a link's two directions
  modules:
    - {capacity_mbps: 10, cost: 10}   # with price equal to size, the objective is the paper's F

traffic:
  demands: demands.csv          # Table I, with the missing d1(7,1) = 10

classes:
  - {ct: 0, name: best-effort, bc_percent: 100}
  - {ct: 1, name: non-real-time, bc_percent: 60}
  - {ct: 2, name: real-time, bc_percent: 40}
