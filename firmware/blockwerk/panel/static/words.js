// The page's language. Its own phrases are translated by the same catalogues as the server's.

const catalogues = await (await fetch("api/words")).json();
const languages = Object.keys(catalogues);

const asked = new URLSearchParams(location.search).get("lang") ?? localStorage.getItem("language");
export let language = languages.find((each) => (asked ?? navigator.language).startsWith(each)) ?? "en";

const next = () => languages[(languages.indexOf(language) + 1) % languages.length];

export function switchLanguage() {
  language = next();
  localStorage.setItem("language", language);
}

export function nextLanguageName() {
  const other = next();
  return wordIn(other, "English");
}

function wordIn(chosen, english) {
  return catalogues[chosen][english] ?? english;
}

/** One of the panel's own phrases, with a value for each `{}`. Write the English out, for `make words`. */
export function word(english, ...values) {
  const words = catalogues[language][english] ?? english;
  return words.replaceAll(/\{(\d*)\}/g, (_, place) => (place ? values[place] : values.shift()));
}

/** A text from the server, which comes in every language. */
export function say(text) {
  return text?.[language] ?? text?.en ?? "";
}

/** Names of apparatus keep their case, since lever `e` is not lever `E`. */
export function sentence(words) {
  const openings = languages.flatMap((each) => wordIn(each, "the|no|a|an|over:").split("|"));
  return openings.some((first) => words.startsWith(`${first} `))
    ? words[0].toUpperCase() + words.slice(1)
    : words;
}
