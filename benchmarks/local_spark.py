"""A Spark cluster on this machine that listens on 127.0.0.1 alone, for the benchmarks and tests."""

import os
import signal
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import pyspark
from pyspark.sql import SparkSession

T = TypeVar("T")
LOOPBACK = "127.0.0.1"


@contextmanager
def session(master: str, settings: dict[str, str]) -> Iterator[Any]:
    """The session's files go when it ends, and so does its JVM."""
    with tempfile.TemporaryDirectory(prefix="spark-", ignore_cleanup_errors=True) as folder:
        # The workers of a `local-cluster` write into Spark's home, so they get one of their own.
        for name in "bin", "jars", "python":
            Path(folder, name).symlink_to(Path(pyspark.__file__).with_name(name))
        Path(folder, "RELEASE").touch()
        environment = {
            "SPARK_HOME": folder,
            "SPARK_LOCAL_IP": LOOPBACK,
            "SPARK_LOCAL_HOSTNAME": LOOPBACK,
            "SPARK_SCALA_VERSION": "2.13",
            "PYSPARK_PYTHON": sys.executable,
        }
        builder = SparkSession.builder.master(master).config(
            map={
                "spark.driver.host": LOOPBACK,
                "spark.driver.bindAddress": LOOPBACK,
                "spark.ui.enabled": "false",
                "spark.ui.showConsoleProgress": "false",
                "spark.sql.warehouse.dir": str(Path(folder, "warehouse")),
                **settings,
            }
        )
        on_ctrl_c = signal.getsignal(signal.SIGINT)  # Spark's own handler outlives its session
        with mock.patch.dict(os.environ, environment):
            spark = builder.getOrCreate()
        gateway = pyspark.SparkContext._gateway
        try:
            yield spark
        finally:
            signal.signal(signal.SIGINT, on_ctrl_c)
            spark.stop()
            gateway.shutdown()
            gateway.proc.stdin.close()  # which the JVM takes as the word to exit
            gateway.proc.wait(60)
            pyspark.SparkContext._gateway = pyspark.SparkContext._jvm = None


def with_shuffled_bytes(spark: Any, work: Callable[[], T]) -> tuple[T, int]:
    """The result of `work`, and the bytes that Spark's own metrics say its stages shuffled."""
    context, group = spark.sparkContext, uuid.uuid4().hex
    context.setJobGroup(group, "measured")
    try:
        result = work()
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    scala, tracker = context._jsc.sc(), context.statusTracker()
    scala.listenerBus().waitUntilEmpty()
    jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup(group))
    stages = {stage for job in jobs for stage in job.stageIds}
    return result, sum(scala.statusStore().lastStageAttempt(s).shuffleWriteBytes() for s in stages)
