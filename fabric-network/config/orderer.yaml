# One orderer. It starts with no channel, and is joined to one through its admin port.
General:
  ListenAddress: 127.0.0.1
  ListenPort: $PORT
  LocalMSPID: $MSP_ID
  LocalMSPDir: $MSP_DIR
  BootstrapMethod: none
  BCCSP: { Default: SW, SW: { Hash: SHA2, Security: 256 } }
  TLS: { Enabled: true, Certificate: $TLS_CERT, PrivateKey: $TLS_KEY, RootCAs: [$TLS_CA] }
  Cluster: { ClientCertificate: $TLS_CERT, ClientPrivateKey: $TLS_KEY, SendBufferSize: 100 }
  # The clients ping every two minutes.
  Keepalive: { ServerMinInterval: 60s }
Admin:
  ListenAddress: $ADMIN_ADDRESS
  TLS:
    { Enabled: true, Certificate: $TLS_CERT, PrivateKey: $TLS_KEY, ClientAuthRequired: true, ClientRootCAs: [$TLS_CA] }
ChannelParticipation: { Enabled: true, MaxRequestBodySize: 1 MB }
# Not used, but it cannot be switched off.
Operations:
  ListenAddress: 127.0.0.1:0
  TLS:
    { Enabled: true, Certificate: $TLS_CERT, PrivateKey: $TLS_KEY, ClientAuthRequired: true, ClientRootCAs: [$TLS_CA] }
Metrics: { Provider: disabled }
# Relative to the node's own folder.
FileLedger: { Location: data/ledger }
Consensus: { WALDir: data/wal, SnapDir: data/snapshots }
