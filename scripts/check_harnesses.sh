#!/usr/bin/env bash
# Drives the plugin along harness_routes.xml, or the file that ROUTES names, under the real ScenarioRunner and Leaderboard, on the stand-in server.
# Run it as root, or where users may make namespaces, with the Python of the set-up in docs/plugin.md.
set -euo pipefail
if [ $# -lt 4 ]; then
    echo "usage: $0 SCENARIO_RUNNER LEADERBOARD CARLA_PYTHONAPI/carla TOWN.xodr [scenario_runner|leaderboard]" >&2
    exit 2
fi
# Traffic Manager listens on every address and calls an outside one, so it gets a network of loopback alone.
if [ -z "${LOOPBACK_ONLY:-}" ]; then
    LOOPBACK_ONLY=1 exec unshare --map-root-user --net "$0" "$@"
fi
ip link set lo up
[ "$(ip -o link show up | wc -l)" = 1 ] || { echo "this network has more than loopback" >&2; exit 2; }

here=$(cd "$(dirname "$0")" && pwd)
export SCENARIO_RUNNER_ROOT=$(realpath "$1") LEADERBOARD_ROOT=$(realpath "$2")
export PYTHONPATH=$(realpath "$3"):$SCENARIO_RUNNER_ROOT:$LEADERBOARD_ROOT PYTHONUNBUFFERED=1
town=$(realpath "$4") routes=$(realpath "${ROUTES:-$here/harness_routes.xml}") out=${OUT:-$(mktemp -d)} server=
cd "$out"
offered=$(sed -n 's/.*<route [^>]*town="\([^"]*\)".*/\1/p' "$routes" | head -1).xodr
ln -sf "$town" "$offered" # under its own name, the background traffic looks up road ids that differ between exports
agent=${AGENT:-$(python -m closecall.agents.plugin.closecall_agent)}
echo "{track: MAP, privileged_lights: true}" > agent.yaml
trap '[ -z "$server" ] || kill "$server"' EXIT

# One process for each route, as CARLA's client can crash when ScenarioRunner loads a second world.
scenario_runner() {
    for id in $(sed -n 's/.*<route [^>]*id="\([^"]*\)".*/\1/p' "$routes"); do
        timeout --foreground 1200 python "$SCENARIO_RUNNER_ROOT/scenario_runner.py" --route "$routes" --route-id "$id" \
            --reloadWorld --sync --timeout 300 --output --agent "$agent" --agentConfig guardian
    done
}
leaderboard() {
    timeout --foreground 1200 python "$LEADERBOARD_ROOT/leaderboard/leaderboard_evaluator.py" --routes "$routes" --track MAP \
        --agent "$agent" --agent-config agent.yaml
}

status=0
for harness in ${5:-scenario_runner leaderboard}; do
    python "$here/../tests/carla_server/serve.py" 2000 2001 --town "$offered" > "$harness.server.log" 2>&1 &
    server=$!
    until grep -qs serving "$harness.server.log"; do kill -0 "$server"; sleep 1; done
    "$harness" > "$harness.log" 2>&1 || true # both exit with 0 after a failure, so the report decides
    kill "$server"; wait "$server" || true; server=
    grep -aE 'Test +.*(SUCCESS|FAILURE)|Game Time' "$harness.log" || true
    if [ "$(grep -acE 'RouteCompletionTest.*SUCCESS' "$harness.log")" = "$(grep -c '<route ' "$routes")" ] &&
        ! grep -aqE 'Skipping scenario|Ignoring scenario|(ScenarioTimeout|Collision|RunningRedLight|RunningStop)Test.*FAILURE' "$harness.log"; then
        echo "$harness: finished every route and scenario with no collision, red light or stop sign"
    else
        echo "$harness: FAILED; see $out/$harness.log"
        status=1
    fi
done
exit $status
