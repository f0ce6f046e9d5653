# shellcheck shell=bash
# Completion for mailproof and mailproofd. The words come from --help, so they are never stale.

_mailproof_options() {
	grep -oE -- '(^|[ [|])--[a-z][a-z0-9-]*' | tr -d ' [|' | sort -u
}

# The words that a usage line has straight after the command, such as "list" in "keys list".
_mailproof_actions() {
	sed -nE 's/^(usage:)? *mailproof [a-z]+ ([a-z][a-z |]*).*/\2/p' | tr '|' ' '
}

_mailproof() {
	local program=${COMP_WORDS[0]/#\~/$HOME} word=${COMP_WORDS[COMP_CWORD]} words='' help
	local at=1

	# Skip the options before the command. Bash makes three words of --socket=PATH.
	while ((at < COMP_CWORD)) && [[ ${COMP_WORDS[at]} == -* ]]; do
		[[ ${COMP_WORDS[at + 1]} == = ]] && ((at++))
		case ${COMP_WORDS[at]} in
		-c | --config | --socket | =) ((at += 2)) ;;
		*) ((at++)) ;;
		esac
	done

	if ((at == COMP_CWORD)) || [[ ${COMP_WORDS[at]} == help ]]; then
		help=$("$program" --help 2>/dev/null)
		words=$(sed -nE 's/^  ([a-z]+) .*/\1/p' <<<"$help")
		[[ $word == -* || -z $words ]] && words="--help $(_mailproof_options <<<"$help")"
	elif ((at < COMP_CWORD)) && [[ $program != *mailproofd ]]; then
		help=$("$program" help "${COMP_WORDS[at]}" 2>/dev/null)
		if [[ $word == -* ]]; then
			words="--help $(_mailproof_options <<<"$help")"
		elif ((at + 1 == COMP_CWORD)); then
			words=$(_mailproof_actions <<<"$help")
		fi
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

# Where no word fits, file names are offered.
complete -o default -F _mailproof mailproof mailproofd
