#compdef mailproof mailproofd
# Completion for mailproof and mailproofd. The words come from --help, so they are never stale.

local program=${~words[1]}
local -a help choices
local -i at=2

while (( at < CURRENT )) && [[ $words[at] == -* ]]; do
	[[ $words[at] == (-c|--config|--socket) ]] && (( at++ ))
	(( at++ ))
done

if (( at > CURRENT )); then
	_files
	return
elif (( at == CURRENT )) || [[ $words[at] == help || $service == mailproofd ]]; then
	help=(${(f)"$($program --help 2>/dev/null)"})
	choices=(${${${(M)help:#  [a-z]*}#  }/ ##/:})
else
	help=(${(f)"$($program help $words[at] 2>/dev/null)"})
	# The words that a usage line has straight after the command, such as "list" in "keys list".
	(( at + 1 == CURRENT )) &&
		choices=(${=${${${(M)help:#(usage:|) #mailproof $words[at] [a-z]*}#*mailproof $words[at] }%%[^a-z |]*}//|/ })
fi

if [[ $PREFIX == -* || $service == mailproofd ]]; then
	compadd -- --help ${(Mu)${=help//[^a-z0-9-]/ }:#--[a-z]*}
elif (( $#choices )); then
	_describe command choices
else
	_files
fi
