# Part of configtx.yaml. Raft survives a stopped orderer, not a lying one.
EtcdRaft:
  Consenters: $CONSENTERS
  Options:
    { TickInterval: 250ms, ElectionTick: 10, HeartbeatTick: 1, MaxInflightBlocks: 5, SnapshotIntervalSize: 64 MB }
