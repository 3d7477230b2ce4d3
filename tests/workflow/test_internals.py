"""Each case names an undocumented part of Snakemake or its plugin that we rely on, so that its loss is seen."""

import ast
import inspect
import re
from pkgutil import resolve_name

import pytest

from tests.support import ROOT

PLUGIN = "snakemake_executor_plugin_slurm"
MEMBERS = {
    "snakemake.cli": "args_to_api get_profile_dir",
    "snakemake.common.configfile": "load_configfile",
    "snakemake.dag:DAG": "check_and_touch_output handle_storage needrun_jobs retrieve_storage_inputs",
    "snakemake.executors.local:Executor": "cached_or_run",
    "snakemake.io:_IOFile": "is_storage storage_object",
    "snakemake.iocontainers": "InputFiles ResourceList Wildcards",
    "snakemake.jobs:GroupJob": "attempt restart_times",
    "snakemake.jobs:Job": "attempt restart_times",
    "snakemake.modules:WorkflowModifier": "globals path_modifier",
    "snakemake.path_modifier:PathModifier": "replace_prefix",
    "snakemake.resources:Resource": "evaluate is_evaluable raw value",
    "snakemake.resources:Resources": "default from_mapping",
    "snakemake.rules:Rule": "expand_resources resources",
    "snakemake.rules:RuleProxy": "rule",
    "snakemake.scheduling.job_scheduler:JobScheduler": "error_callback",
    "snakemake.workflow:Workflow": "async_run configfiles cores dag default_target is_main_process modifier "
    "modifier_stack nodes register_resource remote_exec rules rundir subprocess_exec",
    "snakemake_interface_executor_plugins.registry:ExecutorPluginRegistry": "get_plugin",
    PLUGIN: "get_job_wildcards",
    f"{PLUGIN}:Executor": "get_account_arg get_partition_arg run_uuid slurm_logdir",
    f"{PLUGIN}.submit_string": "get_submit_command",
    f"{PLUGIN}.utils": "set_gres_string",
}
# These are the places in their code whose very text we rely on.
TEXTS = {
    "snakemake.cli:args_to_api": ["def args_to_api(args,"],
    "snakemake.workflow:Workflow": ['global_resources["_nodes"]', 'global_resources["_cores"]'],
    f"{PLUGIN}:Executor.run_job": ["The error message was '{e.output.strip()}'.\\n", "    sbatch call:", '"%j.log"'],
    f"{PLUGIN}.submit_string:get_submit_command": ["run_uuid", "slurm_logfile", "workdir", "comment_str"],
}
DOCUMENTED = {
    "snakemake.utils",
    "snakemake_interface_common.exceptions",
    "snakemake_interface_executor_plugins.executors.base",
}


@pytest.mark.parametrize(("owner", "name"), [(owner, name) for owner in MEMBERS for name in MEMBERS[owner].split()])
def test_it_still_has(owner, name):
    found = resolve_name(owner)
    assert hasattr(found, name) or re.search(rf"self\.{name}\b[^=\n]* = ", inspect.getsource(found))


@pytest.mark.parametrize(("owner", "text"), [(owner, text) for owner in TEXTS for text in TEXTS[owner]])
def test_it_still_says(owner, text):
    assert text in inspect.getsource(resolve_name(owner))


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_one_module_imports_all_that_is_undocumented():
    importers = {
        path.name
        for path in (ROOT / "kneadflow").rglob("*.py")
        for module in imported_modules(path)
        if module.startswith("snakemake") and module not in DOCUMENTED
    }
    assert importers == {"internals.py"}
