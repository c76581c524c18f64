#!/usr/bin/env bash
# Fills a folder with real speech for the drawn scenes: one file a speaker, 16 kHz mono s16le.
# Needs ffmpeg, pocketsphinx-testdata and asterisk-core-sounds-{en,es,fr,it,ru}-g722. Keeps existing files.
set -euo pipefail
folder=${1:?Usage: voices.sh FOLDER}
sphinx=/usr/share/pocketsphinx/test/data
mkdir -p "$folder"

# convert NAME INPUT_OPTION...: from standard input. A file gets its name only when it is whole.
convert() {
  local target=$folder/$1.s16
  shift
  ffmpeg -v error -y "$@" -i - -ar 16000 -ac 1 -f s16le "$target.part"
  mv "$target.part" "$target"
}

for speaker in en_US_f_Allison es_MX_f_Allison fr_CA_f_June it_IT_m_Carlo ru_RU_f_IvrvoiceRU; do
  [[ ! -f $folder/$speaker.s16 ]] || continue
  # Prompts of over 2 s are sentences; G.722 takes 8000 bytes a second. About five minutes are kept.
  prompts=() bytes=0
  while read -r prompt && ((bytes < 2400000)); do
    prompts+=("$prompt")
    bytes=$((bytes + $(stat -c %s "$prompt")))
  done < <(find "/usr/share/asterisk/sounds/$speaker/" -maxdepth 1 -name '*.g722' -size +16k \
    ! -name '*beep*' ! -name '*tone*' ! -name '*monkeys*' | LC_ALL=C sort)
  ((${#prompts[@]})) || { echo "voices.sh: no prompts of $speaker are installed" >&2; exit 1; }
  cat "${prompts[@]}" | convert "$speaker" -f g722
done

# These are 16 kHz mono s16le already, behind a header of 44 bytes in the WAV files.
raw=(-f s16le -ar 16000 -ac 1)
for speaker in librivox cards; do
  [[ -f $folder/$speaker.s16 ]] || tail -q -c +45 "$sphinx/$speaker"/*.wav | convert "$speaker" "${raw[@]}"
done
[[ -f $folder/commands.s16 ]] || cat "$sphinx"/{goforward,numbers,something}.raw | convert commands "${raw[@]}"
