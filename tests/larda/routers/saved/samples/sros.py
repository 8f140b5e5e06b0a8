"""The sample router on SR OS."""

MD_CLI = """[/]
A:noc@A# admin show configuration
# TiMOS-B-23.10.R1
configure {
    groups {
        group "core" {
            router "Base" {
                isis 0 {
                    interface "<to-.*>" {
                        level 2 {
                            metric 70
                        }
                    }
                }
            }
        }
    }
    lag "lag-1" {
        port 1/1/c1/1 { }
        port 1/1/c1/2 { }
    }
    port 1/1/c1 {
        connector {
            breakout c4-10g
        }
    }
    router "Base" {
        apply-groups ["core"]
        interface "system" {
            ipv4 {
                primary {
                    address 10.0.0.1
                    prefix-length 32
                }
            }
        }
        interface "to-B" {
            port lag-1:10
            ipv4 {
                primary {
                    address 10.1.0.0
                    prefix-length 31
                }
            }
        }
        isis 0 {
            interface "to-B" { }
        }
        mpls {
            interface "to-B" {
                admin-group ["gold"]
                srlg-group "duct" { }
            }
            path "east" {
                admin-state enable
                hop 1 {
                    ip-address 10.1.0.1
                    type strict
                }
                hop 2 {
                    ip-address 10.0.0.3
                    type loose
                }
            }
            lsp "A to C" {
                admin-state enable
                to 10.0.0.3
                class-type 1
                primary "east" {
                    bandwidth 200
                    priority {
                        setup-priority 3
                        hold-priority 2
                    }
                }
            }
            lsp "old" {
                to 10.0.0.2
                primary "east" { }
            }
        }
        rsvp {
            diffserv-te {
                admission-control-model rdm
            }
            interface "to-B" {
                authentication-key "hunter2secret" hash2
                subscription 75
            }
        }
    }
    routing-options {
        if-attribute {
            admin-group "gold" {
                value 2
            }
            srlg-group "duct" {
                value 7
            }
        }
    }
    system {
        name "A"
    }
}
"""

MD_CLI_FLAT = """/configure { system name "A" }
/configure { system security user-params local-user user "noc" password "hunter2secret" }
/configure card 1 mda 1 mda-type m4-10g-sfp++1-100g-cfp2
/configure lag "lag-1" port 1/1/1 { }
/configure lag "lag-1" port 1/1/4 { }
/configure routing-options if-attribute admin-group "gold" value 2
/configure routing-options if-attribute srlg-group "duct" value 7
/configure router "Base" interface "system" ipv4 primary address 10.0.0.1 prefix-length 32
/configure router "Base" interface "to-B" port lag-1:10
/configure router "Base" interface "to-B" ipv4 primary address 10.1.0.0
/configure router "Base" interface "to-B" ipv4 primary prefix-length 31
/configure router "Base" isis 0 interface "to-B" level 2 metric 70
/configure router "Base" mpls interface "to-B" admin-group ["gold"]
/configure router "Base" mpls interface "to-B" srlg-group "duct" { }
/configure router "Base" mpls path "east" admin-state enable
/configure router "Base" mpls path "east" hop 2 ip-address 10.0.0.3 type loose
/configure router "Base" mpls path "east" hop 1 ip-address 10.1.0.1 type strict
/configure router "Base" mpls lsp "A-C" type p2p-rsvp to 10.0.0.3 class-type 1 admin-state enable
/configure router "Base" mpls lsp "A-C" primary "east" bandwidth 200 priority setup-priority 3 hold-priority 2
/configure router "Base" mpls lsp "old" to 10.0.0.2 admin-state enable
/configure router "Base" mpls delete lsp "old"
/configure router "Base" rsvp diffserv-te admission-control-model rdm
/configure router "Base" rsvp interface "to-B" subscription 75
"""

CLASSIC = """*A:A# admin display-config
# TiMOS-C-16.0.R5 cpm/hops64 Nokia 7750 SR
exit all
configure
#--------------------------------------------------
echo "System Configuration"
#--------------------------------------------------
    system
        name "A"
        security
            user "noc"
                password "hunter2secret"
            exit
        exit
    exit
    port 1/1/1
        ethernet
            speed 10000
        exit
        no shutdown
    exit
    port 1/1/2
        ethernet
            speed 10000
        exit
    exit
    port 1/1/3
        shutdown
    exit
    lag 1
        port 1/1/1
        port 1/1/2
        port 1/1/3
        no shutdown
    exit
#--------------------------------------------------
echo "Router (Network Side) Configuration"
#--------------------------------------------------
    router Base
        if-attribute
            admin-group "gold" value 2
            srlg-group "duct" value 7
        exit
        interface "system"
            address 10.0.0.1/32
        exit
        interface "to-B"
            address 10.1.0.0/31
            port lag-1:10
            no shutdown
        exit
        ospf 0
            area 0.0.0.0
                interface "to-B"
                    metric 70
                exit
            exit
        exit
        mpls
            interface "to-B"
                admin-group "gold"
                srlg-group "duct"
            exit
        exit
        rsvp
            diffserv-te rdm
                te-class 0 class-type 1 priority 3
            exit
            interface "to-B"
                subscription 75
            exit
            no shutdown
        exit
    exit
    router
        mpls
            path "east"
                hop 1 10.1.0.1 strict
                hop 2 10.0.0.3 loose
                no shutdown
            exit
            lsp "A-C"
                to 10.0.0.3
                cspf
                class-type 1
                primary "east"
                    bandwidth 200
                    priority 3 2
                exit
                no shutdown
            exit
            lsp "old"
                shutdown
                to 10.0.0.2
                primary "east"
                exit
            exit
            no shutdown
        exit
    exit
exit all
"""
