"""Usage: spark_jobs.py wordcount FILE | itemsets FILE MIN_COUNT. Writes the folder `out`.

Both use the DataFrame API, so that no record passes through Python.
"""

import sys

from pyspark.ml.fpm import FPGrowth
from pyspark.sql import DataFrame, SparkSession, functions


def wordcount(lines: DataFrame) -> DataFrame:
    words = lines.select(functions.explode(functions.split("value", " ")).alias("key"))
    return words.where("key <> ''").groupBy("key").count()


def itemsets(lines: DataFrame, min_count: str) -> DataFrame:
    items = functions.array_distinct(functions.array_remove(functions.split("value", " "), ""))
    baskets = lines.select(items.alias("items")).cache()
    model = FPGrowth(minSupport=(int(min_count) - 0.5) / baskets.count(), numPartitions=2)
    found = model.fit(baskets).freqItemsets
    return found.select(functions.concat_ws(",", "items"), "freq")


def main() -> None:
    job, path, *arguments = sys.argv[1:]
    spark = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.memory", "8g")
        .config("spark.driver.extraJavaOptions", "-XX:+UseParallelGC")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.ui.enabled", "false")
        .getOrCreate()
    )
    lines = spark.read.text(path)
    rows = wordcount(lines) if job == "wordcount" else itemsets(lines, *arguments)
    rows.toDF("key", "count").select(functions.concat_ws("\t", "key", "count")).write.text("out")

    # The Java process counts towards our peak memory only if we wait for it.
    java = spark.sparkContext._gateway.proc
    spark.stop()
    java.stdin.close()
    java.wait()


if __name__ == "__main__":
    main()
