# For configtxgen: the one channel. `afrr fabric up` fills in each name after a dollar sign.
Profiles:
  afrr:
    Capabilities: $CHANNEL_CAPABILITIES
    Policies:
      Readers: &anyReader { Type: ImplicitMeta, Rule: ANY Readers }
      Writers: &anyWriter { Type: ImplicitMeta, Rule: ANY Writers }
      Admins: &mostAdmins { Type: ImplicitMeta, Rule: MAJORITY Admins }

    Application:
      Organizations: $PARTIES
      Capabilities: { V2_5: true }
      Policies:
        Readers: *anyReader
        Writers: *anyWriter
        # Nobody writes alone, and nobody writes without the TSO.
        Endorsement:
          Type: Signature
          Rule: AND('TsoMSP.peer', OR('Bsp1MSP.peer', 'Bsp2MSP.peer', 'DsoMSP.peer', 'AuditorMSP.peer'))
        # Changing the chaincode or the channel takes the TSO and two others.
        LifecycleEndorsement:
          Type: Signature
          Rule: AND('TsoMSP.peer', OutOf(2, 'Bsp1MSP.peer', 'Bsp2MSP.peer', 'DsoMSP.peer', 'AuditorMSP.peer'))
        Admins:
          Type: Signature
          Rule: AND('TsoMSP.admin', OutOf(2, 'Bsp1MSP.admin', 'Bsp2MSP.admin', 'DsoMSP.admin', 'AuditorMSP.admin'))

    Orderer:
      OrdererType: $ORDERER_TYPE
      Organizations: $ORDERERS
      Capabilities: { V2_0: true }
      Policies:
        Readers: *anyReader
        Writers: *anyWriter
        Admins: *mostAdmins
        BlockValidation: *anyWriter
      # Each party sends one transaction at a time, so waiting longer for a block gains nothing.
      BatchTimeout: 100ms
      # A window of readings for 100,000 vehicles, as argument and as write, must fit.
      BatchSize: { MaxMessageCount: 100, AbsoluteMaxBytes: 48 MB, PreferredMaxBytes: 8 MB }
      # $CONSENSUS stands for raft.yaml or bft.yaml
