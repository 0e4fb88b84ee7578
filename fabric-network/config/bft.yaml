# Part of configtx.yaml. Four SmartBFT orderers survive one that stops or lies.
ConsenterMapping: $CONSENTERS
SmartBFT:
  RequestBatchMaxInterval: 100ms
  # Far shorter than is usual, so that a dead leader is replaced in seconds.
  RequestForwardTimeout: 500ms
  RequestComplainTimeout: 4s
  LeaderHeartbeatTimeout: 8s
  LeaderHeartbeatCount: 10
  RequestAutoRemoveTimeout: 3m
  ViewChangeResendInterval: 2s
  ViewChangeTimeout: 20s
  CollectTimeout: 1s
  IncomingMessageBufferSize: 200
  RequestPoolSize: 1000
