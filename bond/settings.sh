# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Read and check the file that the user edits. It is parsed, and never run.

declare -A setting=([ipv6]=yes [mtu]=1420 [line1_port]=51821 [line2_port]=51822) line_of=()

SHARED_NAMES=(end private_key peer_public_key line{1,2}_rate line{1,2}_port ipv6 mtu)
ROUTER_NAMES=(vps_address lan line{1,2}_device)

# refuse NAME REASON
refuse() {
	die "$settings_file${line_of[$1]:+:${line_of[$1]}}: $1 $2"
}

# expect NAME WHAT: refuse the value of NAME, which is not WHAT.
expect() {
	refuse "$1" "must be $2, not '${setting[$1]}'"
}

parse_settings() {
	local text number=0 name value
	while IFS= read -r text || [[ -n $text ]]; do
		((++number))
		text=${text#$'\xef\xbb\xbf'}
		text=${text%%#*}
		[[ $text == *[![:space:]]* ]] || continue
		# The line is not quoted back, because it may hold the private key.
		[[ $text =~ ^[[:space:]]*([[:alnum:]_]{1,30})[[:space:]]*=[[:space:]]*(.*[^[:space:]])?[[:space:]]*$ ]] ||
			die "$settings_file:$number: expected NAME = VALUE"
		name=${BASH_REMATCH[1],,} value=${BASH_REMATCH[2]}
		[[ $value != \"*\" && $value != \'*\' ]] || value=${value:1:-1}
		[[ -z ${line_of[$name]:-} ]] || refuse "$name" "is set again on line $number"
		line_of[$name]=$number setting[$name]=$value
		[[ " ${SHARED_NAMES[*]} ${ROUTER_NAMES[*]} " == *" $name "* ]] || refuse "$name" "is not a setting"
	done <"$settings_file"
}

require() {
	local name
	for name in "$@"; do
		[[ -n ${setting[$name]:-} ]] || refuse "$name" "is not set"
	done
}

# check_choice NAME WORD WORD
check_choice() {
	[[ ${setting[$1],,} == "$2" || ${setting[$1],,} == "$3" ]] || expect "$1" "$2 or $3"
	setting[$1]=${setting[$1],,}
}

# check_number NAME LEAST MOST
check_number() {
	if [[ ! ${setting[$1]} =~ ^[1-9][0-9]{0,8}$ ]] || ((setting[$1] < $2 || setting[$1] > $3)); then
		expect "$1" "a number from $2 to $3"
	fi
}

# Leaves the rate in kbit/s. A capital B alone could mean bytes, and is refused.
check_rate() {
	local -A kbit_per=([k]=1 [m]=1000 [g]=1000000)
	local thousandths unit kbit=0
	if [[ ${setting[$1]} =~ ^([0-9]{1,7})(\.([0-9]{1,3}))?[[:space:]]*(([kKmMgG])([bB]its?(/s)?|b(ps|/s)?)?)?$ ]]; then
		thousandths=${BASH_REMATCH[3]}000 unit=${BASH_REMATCH[5]:-m}
		kbit=$((10#${BASH_REMATCH[1]}${thousandths:0:3} * kbit_per[${unit,}] / 1000))
	fi
	((kbit > 0)) || expect "$1" "a rate above zero, such as 50 Mbit/s or 800 kbit/s"
	setting[$1]=$kbit
}

check_keys() {
	local name
	for name in private_key peer_public_key; do
		[[ ${setting[$name]} =~ ^[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=$ ]] ||
			refuse $name "is not a WireGuard key, which has 44 characters and ends in ="
	done
	case ${setting[peer_public_key]} in
	"${setting[private_key]}" | "$(wg pubkey <<<"${setting[private_key]}")")
		refuse peer_public_key "is this end's own key, and must be the other end's"
		;;
	esac
}

check_address() {
	local byte='(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])'
	[[ ${setting[$1]} =~ ^($byte\.){3}$byte$ ]] || expect "$1" "an IPv4 address"
}

# Sets the array $lan. One line may be absent, as an unplugged modem is.
check_devices() {
	local pattern='^[[:alnum:]_][[:alnum:]_.-]{0,14}$' name device present=0
	read -ra lan <<<"${setting[lan]//,/ }"
	((${#lan[@]})) || expect lan "a list of devices"
	for device in "${lan[@]}"; do
		[[ $device =~ $pattern ]] || expect lan "a list of devices"
		[[ -d /sys/class/net/$device ]] || refuse lan "names $device, but there is no such device"
	done
	for name in line{1,2}_device; do
		device=${setting[$name]}
		[[ $device =~ $pattern ]] || expect "$name" "the name of a device"
		[[ " ${lan[*]} " != *" $device "* ]] || refuse lan "names $device, which is an uplink"
		[[ ! -d /sys/class/net/$device ]] || ((++present))
	done
	[[ ${setting[line1_device]} != "${setting[line2_device]}" ]] || refuse line2_device "is the same as line1_device"
	((present)) || refuse line1_device "and line2_device both name devices that do not exist"
}

# read_settings FILE: fill $setting, or exit.
read_settings() {
	local name
	settings_file=$1
	[[ -r $1 && ! -d $1 ]] || die "cannot read $1"
	parse_settings
	require "${SHARED_NAMES[@]}"
	check_choice end router vps
	check_choice ipv6 yes no
	check_keys
	check_rate line1_rate
	check_rate line2_rate
	check_number mtu 1280 8940
	check_number line1_port 1 65535
	check_number line2_port 1 65535
	((setting[line1_port] != setting[line2_port])) || refuse line2_port "is the same as line1_port"
	if [[ ${setting[end]} == router ]]; then
		require "${ROUTER_NAMES[@]}"
		check_address vps_address
		check_devices
	else
		for name in "${ROUTER_NAMES[@]}"; do
			[[ -z ${line_of[$name]:-} ]] || refuse "$name" "belongs in the router's file"
		done
	fi
}
