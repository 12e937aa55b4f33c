#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# nginx serves curl through a path that reorders, as an operator would set it up:
# by the sysctl, with sendfile, corking, GSO and a lasting connection.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

URL=http://10.0.1.2

# Each line differs, so bytes that are out of place show.
make_site() {
	site=$(mktemp -d)
	defer rm -r "$site"
	seq 150000 >"$site/large"
	seq 3000 >"$site/small"
	cat >"$site/nginx.conf" <<-CONF
		daemon off;
		user root;
		pid $site/pid;
		events {}
		http {
			access_log off;
			sendfile on;
			tcp_nopush on;
			$(printf "%s_temp_path $site;" client_body fastcgi proxy scgi uwsgi)
			server {
				listen 10.0.1.2:80;
				root $site;
			}
		}
	CONF
}

start_nginx() {
	ip netns exec "$sender" nginx -e stderr -c "$site/nginx.conf" &
	defer stop_nginx $!
	eventually is_listening
}

stop_nginx() {
	kill "$1"
	wait "$1"
}

is_listening() {
	[[ -n $(ss -N "$sender" -Hlt) ]]
}

module_runs_the_connection() {
	[[ $(ip netns exec "$sender" cat "/proc/net/$(module_of "$1")") == *"10.0.1.2:80 "*" $1"[-\ ]* ]]
}

curl_gets_every_byte_from_nginx() {
	local curl got=$site/got-$1
	make_path 8
	[[ $1 != rd ]] || enable_rd_receiver
	shape forth delay 20ms reorder 30% loss 1%
	shape back delay 20ms reorder 30%
	ip netns exec "$sender" sysctl -q net.ipv4.tcp_congestion_control="$1"
	start_nginx

	# Until this pipe is read, curl waits with its connection open.
	mkfifo "$got.1"
	ip netns exec "$receiver" timeout 120 curl --silent --show-error --fail --fail-early \
		--write-out '%{num_connects}' -o "$got.1" "$URL/small" -o "$got.2" "$URL/large" \
		-o "$got.3" "$URL/small" >"$got.connects" &
	curl=$!
	eventually module_runs_the_connection "$1"
	timeout 120 cmp "$got.1" "$site/small"
	wait "$curl"
	cmp "$got.2" "$site/large"
	cmp "$got.3" "$site/small"
	expect_equal "the new connections for each request" "$(<"$got.connects")" 100
	expect_counted "$receiver" TcpExtTCPOFOQueue
}

load_modules || exit
make_site
for algorithm in $(algorithms); do
	add_test curl_gets_every_byte_from_nginx "$algorithm"
done
run_tests
