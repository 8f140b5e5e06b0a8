"""The sample router on IOS XR and IOS XE."""

IOSXR = """RP/0/RSP0/CPU0:A#show running-config
Thu Jan  1 00:00:00.000 UTC
Building configuration...
!! IOS XR Configuration 7.9.2
hostname A
group CORE
 router isis '.*'
  interface 'Bundle-Ether.*'
   address-family ipv4 unicast
    metric 70
   !
  !
 !
end-group
banner motd ^C
interface tunnel-te9
 destination 10.0.0.2
^C
username noc
 secret 5 hunter2secret
!
explicit-path name east
 index 20 next-address loose ipv4 unicast 10.0.0.3
 index 5 next-address strict ipv4 unicast 10.1.0.1
!
interface Bundle-Ether1
!
interface Bundle-Ether1.10
 description key hunter2secret
 ipv4 address 10.1.0.0/31
!
interface Loopback0
 ipv4 address 10.9.0.1 255.255.255.255
!
interface Loopback1
 ipv4 address 10.0.0.1 255.255.255.255
!
interface tunnel-te1
 priority 3 2
 signalled-bandwidth 200000 class-type 1   ! a remark
 --More-- \b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b destination 10.0.0.3
 path-option 2 dynamic
 path-option 1 explicit name east verbatim
!
interface tunnel-te2
 shutdown
 destination 10.0.0.2
 path-option 1 dynamic
!
interface TenGigE0/0/0/0
 bundle id 1 mode active
 shutdown
!
interface TenGigE0/0/0/0
 no shutdown
interface TenGigE0/0/0/1 bundle id 1 mode active
interface TenGigE0/0/0/2
 bundle id 1 mode active
 shutdown
!
srlg
 interface Bundle-Ether1.10
  8 value 7
 !
!
router isis core
 apply-group CORE
 address-family ipv4 unicast
  mpls traffic-eng router-id Loopback1
 !
 interface Bundle-Ether1.10
 !
!
rsvp
 interface Bundle-Ether1.10
  bandwidth rdm bc0 15 Gbps bc1 3000 Mbps
 !
!
mpls traffic-eng
 interface Bundle-Ether1.10
  attribute-names gold
 !
 affinity-map gold bit-position 2
 ds-te mode ietf
!
end

RP/0/RSP0/CPU0:A#
"""

IOSXE = """A#sh run
Building configuration...

Current configuration : 1234 bytes
version 17.9
hostname A
enable secret 9 hunter2secret
mpls traffic-eng tunnels
mpls traffic-eng ds-te mode ietf
interface Loopback0
 ip address 10.0.0.1 255.255.255.255
interface Port-channel1
 ip rsvp bandwidth
interface Port-channel1.10
 ip address 10.1.0.0 255.255.255.254
 ip router isis
 mpls traffic-eng tunnels
 mpls traffic-eng attribute-flags 0x4
 mpls traffic-eng srlg 7
 isis metric 70 level-2
 ip rsvp bandwidth 15000000 100000 sub-pool 3000000
 ip rsvp authentication key hunter2secret
interface Tunnel 1
 description hunter2secret
 tunnel mode mpls traffic-eng
 tunnel destination 10.0.0.3
 tunnel mpls traffic-eng priority 3 2
 tunnel mpls traffic-eng bandwidth sub-pool 200000
 tunnel mpls traffic-eng path-option 1 explicit identifier 4
interface Tunnel2
 shutdown
 tunnel mode mpls traffic-eng
 tunnel destination 10.0.0.2
 tunnel mpls traffic-eng path-option 1 dynamic
interface Tunnel3
 tunnel destination 10.0.0.2
interface TenGigabitEthernet0/1/0
 channel-group 1 mode active
interface TenGigabitEthernet0/1/1
 channel-group 1 mode active
ip explicit-path identifier 4 enable
 next-address 10.1.0.1
 next-address loose 10.0.0.3
banner login #
hostname B
#
end
"""
