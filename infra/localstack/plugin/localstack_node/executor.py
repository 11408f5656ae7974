"""One Node process per Lambda execution environment, spoken to in JSON lines (see bootstrap.mjs)."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from localstack.services.lambda_.invocation.executor_endpoint import StatusErrorException
from localstack.services.lambda_.invocation.lambda_models import FunctionVersion, InvocationResult
from localstack.services.lambda_.invocation.runtime_executor import RuntimeExecutor

BOOTSTRAP = Path(__file__).with_name("bootstrap.mjs")
MAX_RESPONSE_BYTES = 6 * 1024 * 1024 + 100
# Lambda turns these off, unless NODE_OPTIONS turns them on.
DISABLED_FEATURES = ("experimental-require-module", "experimental-detect-module")

Message = dict[str, Any]


def node_flags(env: dict[str, str]) -> list[str]:
    options = env.get("NODE_OPTIONS", "").split()
    return [f"--no-{feature}" for feature in DISABLED_FEATURES if f"--{feature}" not in options]


def failure(error_type: str, message: str) -> Message:
    return {"failed": True, "body": json.dumps({"errorType": error_type, "errorMessage": message})}


class Sandbox:
    """A Node process with its pipe, log file and temporary folder. Never reused once closed."""

    def __init__(self, env: dict[str, str]) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="sandbox-"))
        (tmp := self._folder / "tmp").mkdir()
        self._pipe, child_end = socket.socketpair()
        self._replies = self._pipe.makefile("rb")
        with child_end, (self._folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [shutil.which("node") or "node", *node_flags(env), BOOTSTRAP, str(child_end.fileno())],
                cwd=env["LAMBDA_TASK_ROOT"],
                env=env | {"TMPDIR": str(tmp)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[child_end.fileno()],
            )
        self.log = (self._folder / "log").open(errors="replace")

    def exchange(self, request: Message, timeout: float) -> Message:
        """Sends a request and waits for its reply. A timeout or a death becomes Lambda's error for it."""
        prefix = f"RequestId: {request['id']} Error:"
        try:
            self._pipe.settimeout(timeout)
            self._pipe.sendall(json.dumps(request).encode() + b"\n")
            if (line := self._replies.readline()).endswith(b"\n"):
                return dict(json.loads(line))
        except TimeoutError:
            self.close()
            return failure("Sandbox.Timedout", f"{prefix} Task timed out after {timeout:.2f} seconds")
        except ConnectionError:
            pass
        code = self.close()
        reason = f"signal: {str(signal.strsignal(-code)).lower()}" if code < 0 else f"exit status {code}"
        return failure("Runtime.ExitError", f"{prefix} Runtime exited with error: {reason}")

    def close(self) -> int:
        """Safe from any thread: a waiting `exchange` sees the pipe end. Returns the exit code."""
        self.process.kill()
        code = self.process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
        return code


class NodeExecutor(RuntimeExecutor):
    """Owns the process and its limits. Pooling, scaling and throttling stay with LocalStack."""

    def __init__(self, id: str, function_version: FunctionVersion) -> None:
        super().__init__(id, function_version)
        self._env: dict[str, str] = {}
        self._sandbox: Sandbox | None = None
        self._stopped = False
        self._lock = threading.Lock()

    def start(self, env_vars: dict[str, str]) -> None:
        code = self.function_version.config.code.get_unzipped_code_location()
        self._env = {name: str(value) for name, value in env_vars.items()}
        self._env |= {"LAMBDA_TASK_ROOT": str(code), "PATH": os.environ["PATH"]}
        self._spawn()

    def _spawn(self) -> Sandbox:
        with self._lock:
            if self._stopped:
                raise RuntimeError("The execution environment has been stopped")
            self._sandbox = sandbox = Sandbox(self._env)
        reply = sandbox.exchange({"id": "init"}, timeout=60)
        if reply["failed"]:
            sandbox.close()
            raise StatusErrorException("The handler did not load", payload=reply["body"].encode())
        return sandbox

    def invoke(self, payload: dict[str, str]) -> InvocationResult:
        sandbox = self._sandbox
        if sandbox is None or sandbox.process.poll() is not None:
            sandbox = self._spawn()
        request_id, timeout = payload["invoke-id"], self.function_version.config.timeout
        started = time.time()
        request = {
            "id": request_id,
            "arn": payload["invoked-function-arn"],
            "event": payload["payload"],
            "deadline": int((started + timeout) * 1000),
        }
        reply = sandbox.exchange(request, timeout)
        if len(reply["body"].encode()) > MAX_RESPONSE_BYTES:
            text = f"Response payload size exceeded maximum allowed payload size ({MAX_RESPONSE_BYTES} bytes)"
            reply = failure("Function.ResponseSizeTooLarge", f"{text}.")
        logs = (
            f"START RequestId: {request_id}\n{self.get_logs()}END RequestId: {request_id}\n"
            f"REPORT RequestId: {request_id}\tDuration: {(time.time() - started) * 1000:.2f} ms\n"
        )
        return InvocationResult(request_id, reply["body"].encode(), reply["failed"], logs)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        if self._sandbox:
            self._sandbox.close()

    def get_logs(self) -> str:
        """Returns what the process has printed since the last call."""
        return self._sandbox.log.read() if self._sandbox else ""

    def get_address(self) -> str:
        return "127.0.0.1"

    def get_endpoint_from_executor(self) -> str:
        return "127.0.0.1"

    def get_runtime_endpoint(self) -> str:
        return ""  # Results come back over the pipe.

    @classmethod
    def prepare_version(cls, function_version: FunctionVersion) -> None:
        if not str(function_version.config.runtime).startswith("nodejs"):
            raise ValueError("Only zip functions with a Node runtime can run without Docker")
        function_version.config.code.prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version: FunctionVersion) -> None:
        """Nothing to do: LocalStack owns the unzipped code."""
