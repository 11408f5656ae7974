"""LocalStack's entry points into this package. Each imports its code only when it is used."""

import os
from pathlib import Path

from localstack.runtime import hooks
from localstack.runtime.server.core import RuntimeServer, RuntimeServerPlugin
from localstack.services.lambda_.invocation.plugins import RuntimeExecutorPlugin


class NodeExecutorPlugin(RuntimeExecutorPlugin):
    name = "node"

    def load(self) -> type:
        from .executor import NodeExecutor

        return NodeExecutor


class LoopbackServerPlugin(RuntimeServerPlugin):
    name = "loopback"

    def load(self) -> RuntimeServer:
        from .gateway import LoopbackServer

        return LoopbackServer()


@hooks.on_infra_start(priority=-100)
def apply_node_patches() -> None:
    from .patches import apply

    apply()


@hooks.on_infra_start()
def record_calls() -> None:
    if path := os.environ.get("CALLS_FILE"):
        from .calls import record_to

        record_to(Path(path))
