"""Which execution environment serves an invocation, with tenant isolation as AWS documents it.

An environment serves one tenant id for life. An invocation gets a free environment of its id, or else a
new one. A function in that mode refuses an invocation with no id, and any other refuses one with an id.
"""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any
from weakref import WeakKeyDictionary

from localstack.aws import handlers
from localstack.aws.api import RequestContext
from localstack.aws.api.lambda_ import InvalidParameterValueException
from localstack.services.lambda_.invocation.assignment import AssignmentService
from localstack.services.lambda_.invocation.execution_environment import (
    ExecutionEnvironment,
    InvalidStatusException,
)
from localstack.services.lambda_.resource_providers.aws_lambda_function import LambdaFunctionProvider
from localstack.utils.patch import patch

TENANT_ID = re.compile(r"[a-zA-Z0-9._:/=+\-@ ]{1,256}")
# Every context leaves environments that nobody will use again, and each is a process on this machine.
SPARED_TENANT_ENVIRONMENTS = 16
TENANT_IDLE_TIME = timedelta(seconds=30)

is_isolated: dict[str, bool] = {}
tenant_of: WeakKeyDictionary[ExecutionEnvironment, str] = WeakKeyDictionary()
# A request is served on one thread from start to end.
current = threading.local()


def apply() -> None:
    AssignmentService.get_environment = lease_environment
    patch(LambdaFunctionProvider.create)(create_function_with_tenancy)
    handlers.serve_custom_service_request_handlers.append(note_tenancy)


def create_function_with_tenancy(
    create: Callable[..., Any], provider: LambdaFunctionProvider, request: Any
) -> Any:
    """LocalStack's CloudFormation drops TenancyConfig."""
    event = create(provider, request)
    is_isolated[request.desired_state["FunctionName"]] = "TenancyConfig" in request.desired_state
    return event


def note_tenancy(_chain: object, context: RequestContext, _response: object) -> None:
    current.tenant = None
    if not context.service or context.service.service_name != "lambda":
        return
    request = context.service_request or {}
    name = re.sub(r"^.*function:", "", request.get("FunctionName", "")).split(":")[0]
    if context.operation.name == "CreateFunction":
        is_isolated[name] = "TenancyConfig" in request
    elif context.operation.name == "Invoke" and name in is_isolated:
        current.tenant = checked_tenant(request.get("TenantId"), is_isolated[name])


def checked_tenant(tenant: str | None, isolated: bool) -> str | None:
    if isolated and not TENANT_ID.fullmatch(tenant or ""):
        raise InvalidParameterValueException(
            "The function is in tenant isolation mode: add a valid tenant ID."
        )
    if not isolated and tenant is not None:
        raise InvalidParameterValueException(
            "The function is not in tenant isolation mode: remove the tenant ID."
        )
    return tenant


@contextmanager
def lease_environment(
    service: AssignmentService, manager_id: str, version: Any, _kind: str
) -> Iterator[ExecutionEnvironment]:
    """Safe under parallel invokes: walks a copy of the pool, and reserves a newcomer before sharing it."""
    pool = service.environments[manager_id]
    tenant = getattr(current, "tenant", None)
    for environment in [each for each in list(pool.values()) if tenant_of.get(each) == tenant]:
        with suppress(InvalidStatusException):
            environment.reserve()
            break
    else:
        environment = service.start_environment(manager_id, version)
        environment.reserve()
        if tenant is not None:
            stop_idle_tenants(list(pool.values()))
            tenant_of[environment] = tenant
        pool[environment.id] = environment
    try:
        yield environment
    except Exception:
        service.stop_environment(environment)
        raise
    # The lock keeps the next lease from starting before the idle timer it must cancel exists.
    with environment.status_lock, suppress(InvalidStatusException):
        environment.release()


def stop_idle_tenants(environments: list[ExecutionEnvironment]) -> None:
    by_last_use = sorted(environments, key=lambda environment: environment.last_returned)
    for environment in by_last_use[:-SPARED_TENANT_ENVIRONMENTS]:
        if datetime.now() - environment.last_returned > TENANT_IDLE_TIME:
            # It does nothing to an environment that is in use.
            environment.keepalive_passed()
