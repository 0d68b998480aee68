// The panel's own words, in English and German.

const WORDS = {
  allBoxes: ["All boxes", "Alle Stellwerke"],
  shown: ["Boxes shown", "Gezeigte Stellwerke"],
  stopAll: ["All signals to stop", "Alle Signale auf Halt"],
  sound: ["Sound", "Ton"],
  diagram: ["Tracks", "Gleise"],
  otherLanguage: ["Deutsch", "English"],
  zoom: ["More room for the track diagram", "Mehr Platz für das Gleisbild"],
  lost: ["No connection", "Keine Verbindung"],
  lostDetail: [
    "Nothing here is live, and nothing can be worked. Trying again…",
    "Nichts hier ist aktuell, nichts lässt sich bedienen. Neuer Versuch läuft…",
  ],
  onlyWatching: ["Watching only", "Nur Anzeige"],
  trouble: ["Go to a box that is in trouble", "Zu einem gestörten Stellwerk"],
  noPower: ["No power", "Kein Strom"],
  powerOn: ["Switch on", "Einschalten"],
  close: ["Close", "Schliessen"],
  logbook: ["Logbook", "Dienstbuch"],
  emptyLogbook: ["The logbook cannot be read.", "Das Dienstbuch ist nicht lesbar."],
  entry: ["Your entry", "Eigener Eintrag"],
  write: ["Write", "Eintragen"],
  handover: ["Change of shift: record the seals", "Dienstwechsel: Plomben vermerken"],
  confirm: ["Confirm the position", "Stellung bestätigen"],
  normalise: ["Normalise", "Grundstellung"],
  normaliseAsks: [
    "This puts the signals to stop and lifts every lock that waits for a train. Is no train under way?",
    "Das stellt die Signale auf Halt und löst alle Verschlüsse auf. Ist kein Zug unterwegs?",
  ],
  noTrain: ["No train is under way", "Kein Zug ist unterwegs"],
  leftToDo: ["The box is normalised. Left to do:", "Das Stellwerk ist in Grundstellung gebracht. Es bleibt:"],
  nothingLeft: ["The box is in its normal position.", "Das Stellwerk ist in Grundstellung."],
  staff: ["Simulated signalman", "Simulierter Wärter"],
  demo: ["Trains and faults", "Züge und Störungen"],
  trains: ["Trains", "Züge"],
  noneClear: ["No route is clear for a train.", "Keine Fahrstrasse ist für einen Zug frei."],
  sendTrain: ["Send the train", "Zug fahren lassen"],
  trainOver: ["Send a train: {}", "Zug fahren lassen: {}"],
  loseWagon: ["…and lose a wagon", "…und einen Wagen verlieren"],
  fetch: ["Fetch the lost wagon", "Verlorenen Wagen holen"],
  lift: ["Lift standing vehicles off the rails", "Stehende Fahrzeuge vom Gleis nehmen"],
  cutLines: ["Cut a line", "Leitung unterbrechen"],
  cutPower: ["Pull the power", "Strom abschalten"],
  faults: ["Contacts and detectors", "Kontakte und Melder"],
  fail: ["Stuck off", "Bleibt aus"],
  jam: ["Stuck on", "Bleibt ein"],
  repair: ["Repair {}", "{} instand setzen"],
  save: ["Save as a scenario", "Als Szenario sichern"],
  route: ["Route", "Fahrstrasse"],
  choose: ["Choose a route…", "Fahrstrasse wählen…"],
  welcome: [
    "Choose a route, and the panel shows each move.",
    "Eine Fahrstrasse wählen: das Pult zeigt jeden Handgriff.",
  ],
  begin: ["Begin: {}", "Beginnen: {}"],
  thinking: ["…", "…"],
  noWay: ["This route cannot be set now: {}.", "Die Fahrstrasse lässt sich jetzt nicht stellen: {}."],
  stillHeld: ["The route is still held: {}.", "Die Fahrstrasse ist noch festgelegt: {}."],
  clear: ["The way is clear.", "Die Fahrt ist frei."],
  passed: ["The train has passed", "Der Zug ist durch"],
  run: ["The train is running.", "Der Zug fährt."],
  done: ["Done. The route is back to normal.", "Fertig. Die Fahrstrasse ist in Grundstellung."],
  onward: ["Onward: {}", "Weiter: {}"],
  afterwards: ["Then: {}", "Danach: {}"],
  afterTrain: ["After the train", "Nach dem Zug"],
  points: ["points lever {}", "Weichenhebel {}"],
  signal: ["signal lever {}", "Signalhebel {}"],
  routeLever: ["route lever {}", "Fahrstrassenhebel {}"],
  lever: ["lever {}", "Hebel {}"],
  switch: ["switch {}", "Schalter {}"],
  turn: ["Turn {}", "{} umlegen"],
  pull: ["Pull {}", "{} umlegen"],
  pullTo: ["Put {} to {}", "{} auf {} stellen"],
  restore: ["Put {} back", "{} zurücklegen"],
  press: ["Press {}", "{} drücken"],
  block: ["Block {}", "{} blocken"],
  blockHow: [
    "Press its key, then hold or turn the crank until the window has changed colour.",
    "Taste drücken, dann die Kurbel halten oder drehen, bis das Fenster die Farbe gewechselt hat.",
  ],
  reset: ["Raise the flap of {}", "Fallscheibe von {} aufrichten"],
  take: ["Take the key out of {}", "Schlüssel aus {} ziehen"],
  insert: ["Put the key into {}", "Schlüssel in {} stecken"],
  seal: ["Seal of {}", "Plombe an {}"],
  hand: ["Change {} by hand", "{} von Hand umstellen"],
  releaseKey: ["Release the key of {} by hand", "Tastensperre von {} von Hand auslösen"],
  keyFirst: [
    "The crank's current goes nowhere: press a key first.",
    "Der Strom der Kurbel fliesst nirgends hin: zuerst eine Taste drücken.",
  ],
  red: ["red", "rot"],
  white: ["white", "weiss"],
  mixed: ["part-way", "halb"],
};

const asked = new URLSearchParams(location.search).get("lang") ?? localStorage.getItem("language");
export let language = (asked ?? navigator.language).startsWith("de") ? "de" : "en";

export function switchLanguage() {
  language = language === "de" ? "en" : "de";
  localStorage.setItem("language", language);
}

/** One of the panel's own phrases, with a value for each `{}`. */
export function word(key, ...values) {
  return WORDS[key][language === "de" ? 1 : 0].replaceAll("{}", () => values.shift());
}

/** A text from the server, which comes in both languages. */
export function say(text) {
  return text?.[language] ?? "";
}

/** Names of apparatus keep their case, since lever `e` is not lever `E`. */
export function sentence(words) {
  return /^(the|no|an?|der|die|das|kein|eine?|over:|behoben:) /.test(words)
    ? words[0].toUpperCase() + words.slice(1)
    : words;
}
