"""A record of the S3 and Lambda requests received, which tests compare with the bill and the IAM policies."""

import json
import os
import re
from pathlib import Path

from localstack.aws import handlers
from localstack.aws.api import RequestContext

FIELDS = ("Bucket", "Key", "Prefix", "Range", "CopySource", "FunctionName", "TenantId")


def record_to(path: Path) -> None:
    log = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)

    def record(_chain: object, context: RequestContext, _response: object) -> None:
        service = context.service.service_name if context.service else None
        if service not in ("s3", "lambda") or context.is_internal_call:
            return
        request = context.service_request or {}
        signer = re.search(r"Credential=([^/]+)", context.request.headers.get("Authorization", ""))
        call = {
            "service": service,
            "operation": context.operation.name,
            "accessKey": signer and signer[1],
            **{field: request[field] for field in FIELDS if field in request},
        }
        # One write each, so that lines from different threads never mix.
        os.write(log, f"{json.dumps(call)}\n".encode())

    handlers.serve_custom_service_request_handlers.append(record)
