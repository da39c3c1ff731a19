#!/usr/bin/env bash
# A throw-away Ceph (1 mon, 1 in-memory OSD, 1 radosgw) on 127.0.0.1, as a real S3 for tests.
# Nothing is installed system-wide: Debian's packages are downloaded and unpacked into CEPH_ROOT
# (needs apt lists: run `apt-get update` once on a new machine).
#   ceph-s3.sh [up]   start; prints the endpoint and keys, also written to $RGW_DIR/env
#   ceph-s3.sh fetch  only download and unpack
#   ceph-s3.sh down   stop the three daemons by their recorded ids and drop the data
# Ports: RGW_PORT (S3) and MON_PORT. The OSD finds free ones by itself.
set -euo pipefail
ROOT=${CEPH_ROOT:-${TMPDIR:-/tmp}/sluice-ceph-root}
DIR=${RGW_DIR:-${TMPDIR:-/tmp}/sluice-ceph-run}
PORT=${RGW_PORT:-24480}
ACCESS=${RGW_ACCESS_KEY:-dummy}
SECRET=${RGW_SECRET_KEY:-dummysecret}
CONF=$DIR/ceph.conf

down() {
  [ -f "$DIR/.radosgw-up" ] || return 0
  for name in rgw osd mon; do
    pid=$(cat "$DIR/$name.pid" 2>/dev/null) || continue
    # A stale id may belong to someone else by now: only end a process that runs on our config.
    grep -qzxF "$CONF" "/proc/$pid/cmdline" 2>/dev/null || continue
    kill -KILL "$pid" # the data is thrown away, so a clean shutdown buys nothing
    for _ in $(seq 50); do grep -qzxF "$CONF" "/proc/$pid/cmdline" 2>/dev/null || break; sleep 0.1; done
  done
  rm -rf "$DIR"
}
case ${1:-up} in
  down) down; exit ;;
  up | fetch) ;;
  *) echo "usage: $0 [up|fetch|down]" >&2; exit 2 ;;
esac

mkdir -p "$ROOT"
exec 9>"$ROOT/.lock"; flock 9 # two test runs may find it missing at once
if [ ! -e "$ROOT/.unpacked" ]; then
  debs=$(mktemp -d)
  want="radosgw ceph-mon ceph-osd ceph-common"
  missing=$(apt-get install -s --no-install-recommends $want | awk '/^Inst/ {print $2}')
  (cd "$debs" && apt-get download -qq $(printf '%s\n' $want $missing librados2 ceph-base | sort -u) 2>&1 | { grep -v unsandboxed || true; })
  for deb in "$debs"/*.deb; do dpkg -x "$deb" "$ROOT"; done
  rm -rf "$debs"; touch "$ROOT/.unpacked"
fi
exec 9>&-
[ "${1:-up}" = up ] || exit 0
[ ! -e "$DIR" ] || { echo "$DIR exists: run '$0 down' first" >&2; exit 1; }

ARCH=$(uname -m)-linux-gnu; LIB=$ROOT/usr/lib/$ARCH; BIN=$ROOT/usr/bin
export LD_LIBRARY_PATH=$ROOT/usr/lib:$LIB:$LIB/ceph:$ROOT/lib/$ARCH
export PYTHONPATH=$ROOT/usr/lib/python3/dist-packages PYTHONDONTWRITEBYTECODE=1

mkdir -p "$DIR"/{mon,osd,rgw,log}; touch "$DIR/.radosgw-up"
trap 'rc=$?; if [ $rc -ne 0 ]; then tail -n 8 "$DIR"/log/* >&2; down; fi' EXIT
FSID=$(cat /proc/sys/kernel/random/uuid); MON="[v2:127.0.0.1:${MON_PORT:-$((PORT + 1))}]"
cat >"$CONF" <<CONF
[global]
fsid = $FSID
mon_host = $MON
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
ms_mon_client_mode = crc
ms_bind_msgr1 = false
run_dir = $DIR
crash_dir = $DIR/log
admin_socket =
keyring = /dev/null
log_file = $DIR/log/\$name.log
mon_cluster_log_file = $DIR/log/cluster.log
plugin_dir = $LIB/ceph
erasure_code_dir = $LIB/ceph/erasure-code
osd_class_dir = $LIB/rados-classes
osd_pool_default_size = 1
osd_pool_default_min_size = 1
osd_pool_default_pg_num = 1
osd_pool_default_pgp_num = 1
osd_pool_default_pg_autoscale_mode = off
osd_crush_chooseleaf_type = 0
mon_allow_pool_size_one = true
paxos_propose_interval = 0.02
paxos_min_wait = 0.01
[mon]
mon_data = $DIR/mon
mon_data_avail_crit = 1
[osd]
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
osd_data = $DIR/osd
osd_objectstore = memstore
memstore_device_bytes = 2147483648
osd_op_num_shards = 2
[client.rgw]
rgw_data = $DIR/rgw
rgw_frontends = beast endpoint=127.0.0.1:$PORT
rgw_thread_pool_size = 16
rgw_enable_apis = s3
rgw_enable_lc_threads = false
rgw_dynamic_resharding = false
rgw_run_sync_thread = false
rgw_relaxed_region_enforcement = true
CONF
start() { # name, command...
  local name=$1; shift
  "$@" -c "$CONF" -f </dev/null >"$DIR/log/$name.out" 2>&1 &
  echo $! >"$DIR/$name.pid"
}
quiet() { timeout 60 "$@" >>"$DIR/log/setup.out" 2>&1; }

quiet "$BIN/monmaptool" -c "$CONF" --create --fsid "$FSID" --addv a "$MON" "$DIR/monmap"
quiet "$BIN/ceph-mon" -c "$CONF" -i a --mkfs --monmap "$DIR/monmap"
start mon "$BIN/ceph-mon" -i a
OSD=$(cat /proc/sys/kernel/random/uuid)
quiet /usr/bin/python3 "$BIN/ceph" -c "$CONF" osd new "$OSD"
quiet "$BIN/ceph-osd" -c "$CONF" -i 0 --mkfs --osd-uuid "$OSD"
start osd "$BIN/ceph-osd" -i 0
quiet "$BIN/radosgw-admin" -c "$CONF" user create --uid test --display-name test --access-key "$ACCESS" --secret-key "$SECRET"
start rgw "$BIN/radosgw" -n client.rgw
for i in $(seq 300); do
  curl -fsS --noproxy '*' -m 2 -o /dev/null "http://127.0.0.1:$PORT/" 2>/dev/null && break
  [ "$i" -lt 300 ] || { echo "radosgw did not answer" >&2; exit 1; }
  sleep 0.2
done
tee "$DIR/env" <<ENV
S3_ENDPOINT=http://127.0.0.1:$PORT
AWS_ACCESS_KEY_ID=$ACCESS
AWS_SECRET_ACCESS_KEY=$SECRET
AWS_REGION=us-east-1
AWS_EC2_METADATA_DISABLED=true
ENV
