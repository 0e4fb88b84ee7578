# For cryptogen: each organisation gets its own authorities, one node, an administrator and a client.
# Every orderer is an organisation of its own, so that no one key holder runs the ordering.
OrdererOrgs:
  - &orderer
    Name: Orderer1
    Domain: orderer1
    EnableNodeOUs: true
    Specs: &node
      - Hostname: node
        SANS: [localhost, 127.0.0.1]
  - { <<: *orderer, Name: Orderer2, Domain: orderer2 }
  - { <<: *orderer, Name: Orderer3, Domain: orderer3 }
  - { <<: *orderer, Name: Orderer4, Domain: orderer4 }

PeerOrgs:
  - &party
    Name: Tso
    Domain: tso
    EnableNodeOUs: true
    Specs: *node
    Users: { Count: 1 }
  - { <<: *party, Name: Bsp1, Domain: bsp1 }
  - { <<: *party, Name: Bsp2, Domain: bsp2 }
  - { <<: *party, Name: Dso, Domain: dso }
  - { <<: *party, Name: Auditor, Domain: auditor }
