# One peer. The `peer` command line reads the same file.
peer:
  id: $NAME
  networkId: afrr
  listenAddress: $LISTEN_ADDRESS
  address: $ADDRESS
  # The peer dials the chaincode, so this listener is idle. Left unset, it would take every interface.
  chaincodeListenAddress: 127.0.0.1:0
  localMspId: $MSP_ID
  localMspType: bccsp
  mspConfigPath: $MSP_DIR
  fileSystemPath: data
  BCCSP: { Default: SW, SW: { Hash: SHA2, Security: 256 } }
  tls:
    enabled: true
    cert: { file: $TLS_CERT }
    key: { file: $TLS_KEY }
    rootcert: { file: $TLS_CA }
  authentication: { timewindow: 15m }
  handlers:
    authFilters: $AUTH_FILTERS
    decorators: [{ name: DefaultDecorator }]
    endorsers: { escc: { name: DefaultEndorsement } }
    validators: { vscc: { name: DefaultValidation } }
  # Clients learn from discovery who must endorse, and discovery learns from gossip who is alive.
  discovery: { enabled: true }
  gossip:
    bootstrap: $ADDRESS
    externalEndpoint: $ADDRESS
    orgLeader: true
    useLeaderElection: false
    state: { enabled: false }
    # Short, so that a peer that comes or goes is noticed in seconds.
    aliveTimeInterval: 1s
    aliveExpirationTimeout: 8s
    reconnectInterval: 1s
    maxConnectionAttempts: 86400
    publishStateInfoInterval: 1s
    requestStateInfoInterval: 1s
    pvtData: { transientstoreMaxBlockRetention: 1000 }
  deliveryclient:
    { blockGossipEnabled: false, reConnectBackoffThreshold: 2s, reconnectTotalTimeThreshold: 8760h, policy: cluster }
  keepalive: { minInterval: 60s }

# There is no `vm` section, so no Docker: the builder only hands the peer the address of a running chaincode service.
chaincode:
  externalBuilders: [{ name: service, path: $BUILDER_DIR }]
  mode: net
  installTimeout: 60s
  startuptimeout: 30s
  executetimeout: 30s
  system: { _lifecycle: enable, cscc: enable, qscc: enable, lscc: enable }

ledger:
  state: { stateDatabase: goleveldb, totalQueryLimit: 200000 }
  history: { enableHistoryDatabase: false }

# Not used, but it cannot be switched off.
operations:
  listenAddress: 127.0.0.1:0
  tls:
    enabled: true
    cert: { file: $TLS_CERT }
    key: { file: $TLS_KEY }
    clientAuthRequired: true
    clientRootCAs: { files: [$TLS_CA] }
metrics: { provider: disabled }
