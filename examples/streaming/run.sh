#!/usr/bin/env bash
# A secondary sort in Hadoop Streaming's terms: partition by station, sort by station and then hour.
#
#   run.sh INPUT OUTPUT [--np N ...]
set -euo pipefail
here=$(dirname "$0")

exec "${QUERN:-quern}" streaming \
  -D stream.num.map.output.key.fields=2 \
  -D mapreduce.partition.keypartitioner.options=-k1,1 \
  -D mapreduce.job.output.key.comparator.class=org.apache.hadoop.mapreduce.lib.partition.KeyFieldBasedComparator \
  -D mapreduce.partition.keycomparator.options='-k1,1 -k2,2n' \
  -files "$here/mapper.py,$here/reducer.py" \
  -partitioner org.apache.hadoop.mapred.lib.KeyFieldBasedPartitioner \
  -mapper mapper.py -reducer reducer.py -numReduceTasks 2 \
  -input "${1:?give the input}" -output "${2:?give the output folder}" "${@:3}"
