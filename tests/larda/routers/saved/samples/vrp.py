"""The sample router on VRP."""

VRP = """<A>display current-configuration
!Software Version V800R012C10
#
 sysname A
#
aaa
 local-user noc password irreversible-cipher hunter2secret"#
#
 mpls lsr-id 10.0.0.1
#
 mpls
 mpls te
  mpls te ds-te mode ietf
#
 explicit-path east
 next hop 10.1.0.1
 next hop 10.0.0.3 include loose
#
interface Eth-Trunk1
#
interface Eth-Trunk1.10
 ip address 10.1.0.0 255.255.255.254
 isis enable 1
 isis cost 70
 mpls
 #
 mpls te link administrative group 4
 mpls te srlg 7
 mpls te bandwidth max-reservable-bandwidth 15000000
  ---- More ----\x1b[16D                \x1b[16D mpls te bandwidth bc0 15000000 bc1 3000000
 mpls rsvp-te
#
interface XGigabitEthernet0/0/1
 undo shutdown
 eth-trunk 1
#
interface 10GE1/0/2
 eth-trunk 1
#
interface Tunnel0/0/1
 tunnel-protocol mpls te
 destination 10.0.0.3
 mpls te tunnel-id 1
 mpls te priority 3 2
 mpls te bandwidth ct1 200000
 mpls te path explicit-path east
 mpls te commit
#
interface Tunnel2
 shutdown
 tunnel-protocol mpls te
 destination 10.0.0.2
 mpls te tunnel-id 2
#
return
<A>
"""
