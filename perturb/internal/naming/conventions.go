package naming

import (
	"regexp"
	"strings"
	"sync"
)

// A kind is what a name says about a tensor or a file.
type kind int

const (
	quantScale   kind = iota // a quantiser's scale, offset or zero point, wherever it stands
	quantSibling             // the same, but only in a module that holds packed weights
	quantWeight              // packed weights, if their type is an integer
	quantState               // marks the tensor that it extends as packed, whatever that one's type
	notLinear
	stacked         // one matrix for each leading index, if of rank 3
	joined          // several experts in one matrix, which its shape cannot separate
	kernel          // a PyTorch convolution kernel, with its outputs first
	flaxKernel      // of Keras or Flax, with its outputs last; a convolution's, if it has four axes or more
	flaxConvolution // a convolution's, even with three
	orthogonalBase  // the buffer of torch's parametrization "orthogonal"
	inputsFirst
	factor // one of several tensors from which a layer forms its matrix
	embedding
	sharedEmbedding // one that other embeddings may be copies of
	head

	standardStem // loaders look for it first
	rivalStem    // another layout of the same weights, or training state
	rivalFile
	exportPath
	wholeModelFile
	dataFile     // arrays or objects, which are weights only under the name of a whole model
	residueFile  // of no use beside perturbed weights
	harmlessFile // only looks like a rivalFile
	rivalFolder
)

// conventions is every naming convention that we know. To teach perturb another, add a
// row. Patterns ignore case and match anywhere, unless anchored; ‹ stands for the start
// of a dotted part. In tensor names, a slash counts as a dot.
var conventions = []convention{
	// FP8 and compressed-tensors; GPTQ and AWQ; bitsandbytes; quanto and torchao.
	rule(quantScale,
		`‹_?(weight|input|output)_(global_)?(scales?|zero_point|offset)(_inv|_2|_ub)?$|_scale_inv$|`+
			`‹q?scale_(weight|input|act)$`),
	rule(quantScale, `‹(qzeros|g_idx|q_scale_max)$`),
	rule(quantScale, `‹((nested_)?(absmax|quant_map)|scb|quant_state\..*)$`),
	rule(quantScale, `‹weight\._(scale|shift|zeropoint)$`),
	// MLX, GPTQ, AWQ, MXFP4, HQQ, AQLM and Marlin.
	rule(quantSibling,
		`(‹|_)([a-z]{0,2}(scales?|zeros?)|biases|offsets?|shift|codebooks?|mins?|max|s|lut|lookup_table)(_\w+)?$`),
	rule(quantWeight, `(‹q_?weight|‹weight(_packed|_compressed)?|‹kernel|[._]blocks|‹w_q|‹codes|_q?data|_proj)$`),
	rule(quantState, `\.(absmax|quant_state\..*)$`),

	because("a mask", `(‹|_)(masks?|tril)$|‹(attn|attention|self_attn|crossattention)\.(masked_)?bias$`),
	because("a bias, or a stack of them", `(‹|_)bias(es)?(_?[uvk]|_?\d+|_table)?$|experts\.b\d?$|‹scale_shift_table$`),
	because("a rotary or sinusoidal table",
		`(‹|_)(inv_freq|freqs(_cis)?|(cos|sin)(_cached?|_table)?|rope(_cache)?|rotary_(pos_)?emb)$|`+
			`‹(pe|embed_positions(\._?weights)?|pos_table)$`),
	because("state-space dynamics",
		`‹(a(_b)?_logs?|log_a_real|a_imag)$|‹(mamba|mixer)\.d$|`+
			`‹time_(decay|first|faaaa|(mix|maa)_(key|value|receptance|gate|[xwkvrg]))$|‹(query|key|diagonal)_decay$`),
	because("a gain or a statistic of a normalisation",
		`(‹|_)((layer_?|rms_?)?norm|ln|grn)_?\d*\.(weight|gamma|beta|scale)$|`+
			`‹(running_(mean|var)|weight_g|weight\.original0|layer_scale(_\d)?|logit_scale)$`),
	// The first match counts, so this keeps the weights of a Bayesian layer from the next row.
	because("", `(‹|_)(w|weights?|kernel|posterior)_(means?|stds?|vars?)$`),
	// LeRobot; torchvision-style wrappers and LPIPS; running statistics in reinforcement learning; Kaldi's CMVN.
	because("a statistic of the inputs",
		`(‹|_)(means?|stds?|stddev|std_dev|istd|vars?|variance|min|max|minimum|maximum|q01|q10|q50|q90|q99)$|`+
			`‹(mean|std)_(vals?|rgb|img|image|input|buffer|tensor)$|‹scaling_layer\.(shift|scale)$`),
	// kohya and LyCORIS; PEFT; Diffusers.
	because("the magnitudes of DoRA", `(‹|_)(dora_scale|lora_magnitude_vector(\.\w+)*)$`),
	because("a fixed filter bank", `‹(mel_filters|mel_basis|(mel_scale|featurizer)\.fb)$`),

	// Transformers and vLLM; MLX; Granite and JetMoE; Step; llama.cpp; per-head and per-codebook maps.
	rule(stacked,
		`(‹|_)experts?([._][a-z]\w*)*$|‹switch_(mlp|glu)\.|‹(input|output)_linear\.weight$|(‹|_)moe(\.[a-z]\w*)+$|`+
			`_exps\.weight$`),
	rule(stacked, `‹(codebooks_head\.weight|(input|recurrent)_gate_weight|(x|dt)_proj_weight)$`),
	rule(joined, `‹experts\.mlp\.(w1|v1|w2)$`), // DBRX and MegaBlocks
	rule(kernel, `conv[^.]*(\.\w+)*\.(weight(_v)?|original1)$`),
	rule(flaxKernel, `(‹|_)kernel(\.value)?$`),
	rule(flaxConvolution, `conv[^.]*\.(\w+_)?kernel(\.value)?$`),
	rule(inputsFirst, `‹(kernel|c_attn\.weight)$`), // Keras, Flax and GPT-2
	rule(orthogonalBase, `‹parametrizations\.\w+\.\d+\.base$`),
	// PEFT, Diffusers and kohya's LoRA; torch's weight_norm, spectral_norm and parametrizations.
	rule(factor,
		`(‹|_)lora[._](embedding_)?(a|b|up|down)(\.\w+)*$|‹weight_(v|orig)$|‹parametrizations\.\w+\.original\d*$`),
	// LyCORIS, and PEFT's forms of it: LoHa, LoKr, LoCon's core, GLoRA, and the blocks of OFT and BOFT.
	rule(factor,
		`‹(hada_(w[12]_[ab]|t[12])|lokr_(w[12](_[ab])?|t[12])|lora_mid|oft_(blocks|diag|r)|boft_r)(\.\w+)*$|`+
			`‹(lora|lycoris)_\w+\.[ab][12]\.weight$`),

	rule(embedding, `(‹(wte|shared|w)|emb[a-z_]*)\.weight$`),
	rule(sharedEmbedding, `‹shared\.weight$`),
	rule(head,
		`((‹|_)head|‹(decoder|output|embed_out|unembed\w*|proj_out|out_proj|output_(projection|layer)|`+
			`vocab_projector|lm_loss|pred_layer\.proj|ff_out))\.weight$`),

	rule(standardStem, `^(model|diffusion_pytorch_model|pytorch_model)$`),
	rule(rivalStem, `^(consolidated|optimizer)`),
	rule(rivalFile,
		`\.(bin|pth?|pte|ckpt|distcp|ggu?f|ggml|llamafile|onnx|ort|h5|hdf5|keras|msgpack|npz|ot|pb|tflite|mlmodel|`+
			`nemo|engine|plan|pdparams|flashpack|pkl|npy|sft)`+
			`([._]data[-\w]*|\.(index(\.\w+)?\.json|index|meta|tar|gz|zip|bak|part\w*))?$|\.safetensors|`+
			`^variables\.(data-|index)`),
	// Exports for other runtimes, and the names under which loaders and trainers keep a whole model.
	rule(exportPath, `(^|/)(onnx|openvino|coreml|tflite|gguf|ggml|tensorrt|saved_model)|`+
		`\.(pte|ggu?f|ggml|llamafile|onnx|ort|pb|tflite|mlmodel|engine|plan|nemo|pdparams|flashpack|distcp)([._]|$)|`+
		`(^|/)variables\.`),
	rule(wholeModelFile, `^((best|final|last|tf|flax|jax|rust|diffusion_flax|(\w+_)?pytorch)_)?`+
		`(model|weights|params|checkpoint|consolidated|optimizer)([-_](best|final|last|weights))?([-._]\d|\.)|`+
		`_model\.ckpt`),
	rule(dataFile, `\.(pkl|np[yz])(\.\w+)?$`),
	rule(residueFile, `^(optimizer|\._)`), // training state; macOS's record of another file's attributes
	rule(harmlessFile,
		`^(training_args|train(er|ing)_state|(scheduler|scaler|sampler|rng_state|tokenizer|vocab)\w*)\.(bin|pth?|pkl)$`),
	rule(rivalFolder, `^(original|checkpoint-\d+|global_step\d+)$|\.(mlpackage|mlmodelc)$`),
}

type convention struct {
	kind    kind
	pattern func() *regexp.Regexp // compiled on first use, to keep start-up short
	reason  string
}

func rule(k kind, pattern string) convention {
	return convention{kind: k, pattern: sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)` + strings.ReplaceAll(pattern, "‹", `(?:^|\.)`))
	})}
}

// because marks tensors that are not linear maps, and says what they are.
func because(reason, pattern string) convention {
	c := rule(notLinear, pattern)
	c.reason = reason
	return c
}

// match returns the first convention of the kind that name follows, or nil.
func (k kind) match(name string) *convention {
	for i, c := range conventions {
		if c.kind == k && c.pattern().MatchString(name) {
			return &conventions[i]
		}
	}
	return nil
}

func (k kind) matches(name string) bool { return k.match(name) != nil }
