format: jb-book
root: book/welcome
parts:
  - caption: The fish
    chapters:
      - file: book/fish/00-fish-otoliths-and-measuring-boards
  - caption: I. The curve
    chapters:
      - file: book/curves/01-von-bertalanffy-curve
      - file: book/curves/02-fitting-a-curve
      - file: book/curves/03-comparing-curves
  - caption: II. Seasons
    chapters:
      - file: book/seasons/04-seasonal-growth
      - file: book/seasons/05-bonito-and-mosquitofish
  - caption: III. Cohorts in a noisy sea
    chapters:
      - file: book/cohorts/06-noise-in-continuous-time
      - file: book/cohorts/07-fish-to-cohort
      - file: book/cohorts/08-fitting-cohorts
      - file: book/cohorts/09-north-sea-plaice
      - file: book/cohorts/10-how-far-to-trust-it
  - caption: IV. Growth in jumps
    chapters:
      - file: book/levy/11-growth-that-never-shrinks
      - file: book/levy/12-herring
  - caption: V. The exponent
    chapters:
      - file: book/exponent/13-metabolic-exponent
      - file: book/exponent/14-sixty-data-sets
  - caption: VI. Practice
    chapters:
      - file: book/practice/15-your-own-fish
  - caption: VII. Real samples
    chapters:
      - file: book/samples/16-scatter-and-sampling
      - file: book/samples/17-tagged-fish
      - file: book/samples/18-a-curve-for-every-fish
  - caption: VIII. Beyond the papers
    chapters:
      - file: book/beyond/19-good-years-bad-years
      - file: book/beyond/20-a-thousand-species
      - file: book/beyond/21-size-limit
  - caption: Manual
    chapters:
      - file: book/reference/install
      - file: book/reference/how-do-i
      - file: book/reference/options
      - file: book/reference/notes
      - file: book/reference/command-line
      - file: book/reference/reports
      - file: book/reference/file-formats
      - file: book/reference/survey-files
      - file: book/reference/tag-files
      - file: book/reference/library
      - file: book/reference/coming-from-r
      - file: book/reference/limits
      - file: book/reference/calibration
  - caption: Reference
    chapters:
      - file: book/reference/scorecard
      - file: book/reference/papers/index
        sections:
          - file: book/reference/papers/ogle
          - file: book/reference/papers/croll
          - file: book/reference/papers/russo
          - file: book/reference/papers/renner-martin
      - file: book/reference/equations
      - file: book/reference/notation
      - file: book/reference/performance
      - file: book/reference/data-credits
      - file: book/reference/teaching-guide
      - file: book/reference/bibliography
      - file: book/reference/index-of-terms
